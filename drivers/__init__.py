"""Instrument links, the SCPI engine and the instrument definitions."""
