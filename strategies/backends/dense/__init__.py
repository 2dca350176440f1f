"""A primal-dual interior-point method for cone programs that hold a large covariance matrix.

Clarabel factors a sparse matrix at each step, and takes several times as long as LAPACK when that
matrix is in fact dense. `method` takes Mehrotra's predictor-corrector steps, `cones` holds the
Nesterov-Todd scaling, and `kkt` solves each step's KKT system by block elimination, in the blocks
that `layout` cuts from a `program`.

The steps and the scaling are the standard ones of the report below. The order of elimination is
chosen for the structure of a portfolio problem.

References:
    L. Vandenberghe, "The CVXOPT linear and quadratic cone program solvers", 2010.
"""
