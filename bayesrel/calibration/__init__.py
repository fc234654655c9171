"""Repeated simulate-and-fit: the coverage of a study's intervals, and the sample size for a given precision."""
