"""Columns of text as numbers, lengths of time, dates, flags and labels. A cell that is not plainly one is refused."""
