"""From priors and evidence to posterior draws, their summaries, and the asymptotic intervals beside them."""
