"""Forecasts that need no choices, and tests of a forecast on the past."""
