"""Field logs, read into the evidence that they hold about each parameter."""
