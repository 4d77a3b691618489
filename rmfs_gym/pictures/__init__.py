"""Frames, animations and charts."""
