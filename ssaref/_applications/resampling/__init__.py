"""Bands and errors from replicates of a signal under fresh noise."""
