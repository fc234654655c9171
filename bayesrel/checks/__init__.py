"""Tests of what a study assumes, against its own logs. Each gives a `Check`, or None where the data are too few."""
