"""A study: its file, the inputs that it resolves to, and the result of running it."""
