"""The rows of the benchmark table, a module for each kind of work."""
