"""Floors: their cells, their moves, and the generated layout."""
