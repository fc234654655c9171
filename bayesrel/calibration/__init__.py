"""Repeated simulate-and-fit: how well a study's intervals do, and how much data a wanted precision takes."""
