"""Fitted bases: what a decomposition knows of a window, applied to new data and updated by them."""
