"""Paths, reservations and the conflict-free router of section 4.3."""
