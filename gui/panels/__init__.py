"""The panels around the plots. Each shows one thing, and asks the session or the editor."""
