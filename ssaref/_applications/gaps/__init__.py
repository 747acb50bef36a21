"""Filling gaps by iterated SSA."""
