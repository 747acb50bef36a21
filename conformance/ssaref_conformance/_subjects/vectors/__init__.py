"""Portable test vectors: cases with what is due on them, for a CI that has no Python."""
