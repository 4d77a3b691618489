"""Order files: their columns, lines, times and pauses."""
