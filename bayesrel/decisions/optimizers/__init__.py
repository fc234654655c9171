"""The batched evaluation of designs, and the optimisation methods, a module each."""
