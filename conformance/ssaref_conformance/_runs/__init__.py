"""Laws over many cases: which cases are tried, and what explains a failure."""
