"""Moved to `policies.names`."""

from rmfs_gym.evaluation.policies.names import BUILT_IN

__all__ = ["BUILT_IN"]
