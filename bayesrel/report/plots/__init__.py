"""Each kind of plot, drawn on matplotlib axes."""
