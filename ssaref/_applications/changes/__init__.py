"""Detecting changes of structure with the heterogeneity matrix."""
