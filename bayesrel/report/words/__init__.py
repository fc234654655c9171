"""A result's figures as sentences and rows, which the terminal and the page share."""
