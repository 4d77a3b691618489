"""`wait_rule="station"`: a robot that waits turns down the stations whose tasks are on offer.

Until it takes a task, it then waits unasked while only those have work, and it may wait at all.
"""

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.sim.state import Sim


@kernel
def turn_down_stations(sim: Sim) -> None:
    for place in range(sim.manager.retrievals):
        if sim.rows[place].legal:
            sim.turned_down[sim.manager.asked, sim.rows[place].station] = True


@kernel
def has_turned_down_all(sim: Sim) -> bool:
    for place in range(sim.manager.retrievals):
        row = sim.rows[place]
        if row.legal and not sim.turned_down[sim.manager.asked, row.station]:
            return False
    return True


@kernel
def forget_waits(sim: Sim, robot: int) -> None:
    for station in range(sim.turned_down.shape[1]):
        sim.turned_down[robot, station] = False
