"""The steps of running a study, each of which adds estimates or notes to its result."""
