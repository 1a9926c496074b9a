"""Puts profiles, controllers and instruments together. Every front end starts here."""
