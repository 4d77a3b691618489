"""The machinery under compiled code. Only this package touches Numba's private interfaces."""

from rmfs_gym.compiled.versions import unsupported

try:
    from rmfs_gym.compiled import bundle, compiler  # noqa: F401
except (ImportError, AttributeError, TypeError) as error:
    raise unsupported(error) from error
