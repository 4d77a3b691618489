"""Compiles everything once, so that parallel workers find it in the cache."""

import conftest  # noqa: F401 (the tests' compiler settings, which the cache is keyed on)
import numba

from rmfs_gym.cli import main

if not numba.config.DISABLE_JIT:
    main(["compile"])
