"""What an episode draws from its seed."""
