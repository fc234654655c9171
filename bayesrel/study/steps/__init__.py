"""The steps of running a study, each of which adds figures or notes to its result."""
