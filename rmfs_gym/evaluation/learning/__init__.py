"""The benchmark of learning: what a method makes of a budget of env steps."""
