"""A study drafted from a log alone."""
