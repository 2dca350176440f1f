"""Theorem 1, and the shortcuts that reach its optimum sooner. See docs/background/solvers.md.

`exact` chooses the route for a `problem`, and `theorem` is the reference. The shortcuts are:

1. With no support: `linear` or `euclidean`, by the norm. Each gives a `relaxation`.
2. With a support that does not bind: `slack`.
3. With a binding box under the 1-norm: `linear`.
4. With any other binding support: `generation`, which uses `direct` and `gain_bounds`.

`working_set` and `sketch` leave most assets out of a program. They also serve `variance` and
`screened`, which minimise other risks. `worst_case` turns a solution into its distribution.
"""
