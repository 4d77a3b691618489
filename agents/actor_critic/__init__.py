"""Proximal policy optimisation without torch: compiled episodes, and gradients in NumPy."""
