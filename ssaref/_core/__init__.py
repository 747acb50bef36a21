"""`decompose`, for one series or a batch, and the `Decomposition` that it returns."""
