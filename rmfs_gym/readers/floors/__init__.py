"""Floors from keywords, text maps and other tools' files."""
