"""Designs scored in batches, and the methods that search among them."""
