"""The env as other libraries want it."""
