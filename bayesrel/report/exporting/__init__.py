"""A result as files for other tools."""
