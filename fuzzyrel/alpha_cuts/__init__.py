"""The optimisation that finds the ends of a measure's α-cuts."""
