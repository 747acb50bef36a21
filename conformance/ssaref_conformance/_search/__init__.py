"""The search for a failure: which cases are tried, and what explains one that fails."""
