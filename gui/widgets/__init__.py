"""Widgets that know nothing of emulators or profiles."""
