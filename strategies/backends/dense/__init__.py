"""An interior-point method for cone programs that hold a large covariance matrix.

Clarabel factors a sparse matrix at each step, and takes several times as long as LAPACK when that
matrix is in fact dense. `method` takes the steps, `cones` keeps them inside the cones, and
`newton` solves their equations, in the blocks that `layout` cuts from a `program`.
"""
