"""The numerical engines: cvxpy, HiGHS and Clarabel."""
