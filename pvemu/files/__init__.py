"""Everything pvemu reads from and writes to disk."""
