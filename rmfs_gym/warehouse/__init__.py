"""Floors, instances and the files that describe them. Nothing here is compiled."""
