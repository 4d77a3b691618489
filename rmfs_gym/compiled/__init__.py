"""The machinery under compiled code. Only this package touches Numba's private interfaces."""
