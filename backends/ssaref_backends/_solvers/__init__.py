"""The truncated-SVD solvers that can be chosen by name."""
