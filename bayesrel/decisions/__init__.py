"""Choosing a design under uncertainty, and the value of information."""
