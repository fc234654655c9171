"""A result for people: as a table in the terminal, and as one HTML page."""
