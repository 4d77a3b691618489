"""Playing many episodes: here, on all cores or on Ray, and resuming."""
