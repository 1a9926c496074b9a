"""Bundled panels, as data."""
