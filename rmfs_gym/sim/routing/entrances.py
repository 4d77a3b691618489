"""Keeps robots that have a size from backing up out of a station's lane.

Legs are reserved as far as the entrance, and beyond it robots follow each other. So a robot must be
out of the entrance before the next one touches it. Two rules see to that, even if each robot
stopped and turned in every cell of the lane, as in a folded queue it nearly does:

- Robots reach the entrance at least a `headway` apart.
- When a robot leaves the station, each of the others waits for the one ahead to clear its cell. So
  the free place travels back along the lane, and its next user may not arrive before it does.
"""

from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.routing.kinematics import Kinematics, clearance, time_to_leave
from rmfs_gym.sim.routing.paths import shortest_length
from rmfs_gym.sim.routing.traffic import Traffic


@kernel
def lag(kinematics: Kinematics) -> float:
    """At most, from when a robot moves up until the one behind it can."""
    return kinematics.physics.side * kinematics.run_times[1, 1] + clearance(kinematics)


@kernel
def headway(kinematics: Kinematics) -> float:
    """At most, between two robots that set off from one cell of a lane."""
    return kinematics.run_times[1, 1] + kinematics.physics.turn_time + lag(kinematics)


@optional_part
def free_place(traffic: Traffic, station: int, now: float) -> None:
    """A robot drives off the station's cell."""
    kinematics, counts = traffic.kinematics, traffic.lane_counts[station]
    opens_at, cells = traffic.entrance_opens_at[station], traffic.roads.lane_lengths[station]
    cleared = now + cells * lag(kinematics) + time_to_leave(kinematics, True)
    previous = opens_at[(counts.left + cells) % (cells + 1)]
    opens_at[counts.left % (cells + 1)] = max(
        cleared + clearance(kinematics), previous + headway(kinematics)
    )
    counts.left += 1


@optional_part
def take_place(traffic: Traffic, start: int, entrance: int) -> float:
    """Take the place that was freed first, and return when a leg to it may begin."""
    station = traffic.roads.owners[entrance]
    counts, places = traffic.lane_counts[station], traffic.roads.lane_lengths[station] + 1
    opens_at = traffic.entrance_opens_at[station, counts.sent % places]
    counts.sent += 1
    cells_before = shortest_length(traffic, start, entrance, True) - 1
    return opens_at - cells_before * traffic.kinematics.physics.loaded_step_time
