"""Choosing a design under uncertainty, and what is worth knowing first."""
