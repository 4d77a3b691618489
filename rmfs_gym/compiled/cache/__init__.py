"""Keeps machine code between runs. See docs/compiling.md."""
