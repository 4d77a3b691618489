"""The old names of `kinematics`."""

from rmfs_gym.sim.routing.kinematics import Kinematics as Pace
from rmfs_gym.sim.routing.kinematics import kinematics_of as pace_of

__all__ = ["Pace", "pace_of"]
