"""Patterns for `pytest.raises(match=...)` that hold a message to what it must name, and not to its wording."""

import re


def naming(*names):
    """These files, rows, keys and values in this order. Each stands whole, so "row 2" does not match "row 20"."""
    return ".*".join(rf"(?<!\w){re.escape(name)}(?!\w)" for name in names)


def suggesting(name, *, after=()):
    """The nearest valid name as the suggestion, and not merely among the choices; `after` are named before it."""
    return rf'{naming(*after)}.*"{re.escape(name)}"\?'
