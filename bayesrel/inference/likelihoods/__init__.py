"""Log-likelihoods as PyTensor expressions."""
