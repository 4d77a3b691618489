"""What keeps robots from work: batteries and failures."""
