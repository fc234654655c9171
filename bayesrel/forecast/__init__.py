"""Forecasts: the distribution of what will happen over a horizon, and not only of its mean."""
