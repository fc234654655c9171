"""Engines turn a description of a system into its measures."""
