"""The loop that holds a supply on a curve."""
