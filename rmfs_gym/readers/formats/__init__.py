"""Files of any format, and data frames, as sheets of text."""
