"""Tests of a tracker and of the bench: what to play, how it is scored, and the report."""
