"""`ShapedReward` is one of this package's public names, and lives among the adapters."""

from rmfs_gym.adapters.shaping import ShapedReward as ShapedReward
