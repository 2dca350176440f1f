"""Small programs with the same optimum as Theorem 1. docs/solvers.md gives the arguments."""
