"""From a study that has run to its `Result`: the record, and the points of its plots."""
