"""The types of the observation's arrays, from which their writers are compiled."""

from typing import Annotated, TypeAlias

from numpy import float32, int8

from rmfs_gym.compiled.bundle import Array

Vector: TypeAlias = Annotated[Array, float32, 1]
Table: TypeAlias = Annotated[Array, float32, 2]
Mask: TypeAlias = Annotated[Array, int8, 1]
# Those of a batch, whose first axis is the env.
Vectors: TypeAlias = Table
Tables: TypeAlias = Annotated[Array, float32, 3]
Masks: TypeAlias = Annotated[Array, int8, 2]
