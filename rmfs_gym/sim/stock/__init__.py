"""Who holds what, how it is replenished, and where pods are stored."""
