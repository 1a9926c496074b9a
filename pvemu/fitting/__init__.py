"""Finds model parameters from what a user knows about a panel."""
