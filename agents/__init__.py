"""Networks, their training, and the trained policies that ship with the package."""
