"""Engines: the arrays and real transforms of one library each."""
