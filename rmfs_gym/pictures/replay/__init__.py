"""The page that replays schedules in a browser: its data, and its HTML, CSS and scripts."""
