"""A working day: a rate of orders that changes, shifts, lulls, and the settlement at its end."""
