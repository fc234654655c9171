"""Log-likelihoods, as forms that take their data as inputs."""
