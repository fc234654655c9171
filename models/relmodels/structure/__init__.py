"""Systems that are built from independent components."""
