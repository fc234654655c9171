"""A fit by its logs' own observations: pointwise likelihoods, predictive draws, and what ArviZ makes of them."""
