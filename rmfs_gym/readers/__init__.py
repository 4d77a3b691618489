"""Users' files and keywords, read into a scenario."""
