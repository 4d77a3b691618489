"""How long robots take, and how they move."""
