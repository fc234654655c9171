"""One study for each group of its logs: splitting them, running the groups, and ranking the results."""
