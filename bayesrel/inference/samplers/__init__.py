"""Ways of drawing from a posterior, a file each."""
