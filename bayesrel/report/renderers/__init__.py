"""Blocks as HTML or as text for a terminal."""
