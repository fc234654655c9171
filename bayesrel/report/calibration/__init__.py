"""A calibration for people."""
