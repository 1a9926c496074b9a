"""A simulated supply and its loads, written apart from the drivers that it tests."""
