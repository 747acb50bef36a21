"""From rows of cells to columns of values on an even time axis."""
