"""A fleet for people."""
