"""Hankel products and hankelization as circular convolutions, on any engine."""
