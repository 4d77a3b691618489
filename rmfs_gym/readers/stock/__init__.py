"""Stock files, and where their pods stand."""
