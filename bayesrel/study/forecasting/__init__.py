"""From a study and its posterior to a forecast."""
