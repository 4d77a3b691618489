"""From an env's keywords, and the files that they name, to a scenario."""
