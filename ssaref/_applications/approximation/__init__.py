"""Data of a given rank that lie near the data given."""
