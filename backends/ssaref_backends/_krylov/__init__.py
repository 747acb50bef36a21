"""The Krylov machinery that the solvers share."""
