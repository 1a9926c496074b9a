"""Light, temperature and shade over time."""
