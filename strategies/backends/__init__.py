"""The numerical engines: cvxpy, HiGHS, Clarabel, and a method for dense cone programs."""
