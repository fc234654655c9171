"""A study's statements and its logs, joined to its model as one posterior."""
