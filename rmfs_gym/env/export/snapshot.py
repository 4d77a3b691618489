"""The present moment of a recorded episode, as a picture shows it."""

import numpy as np

from rmfs_gym.env.export.recorder import Recorder
from rmfs_gym.schedule.snapshot import Snapshot, position_at
from rmfs_gym.sim.codes import BROKEN, CHARGING, CHOOSE_PLACE, CHOOSE_TASK, NONE
from rmfs_gym.sim.cost import cost_so_far
from rmfs_gym.sim.figures import stock_level


def snapshot_of(recorder: Recorder) -> Snapshot:
    sim, floor = recorder.sim, recorder.config.scenario.floor
    manager, now, full = sim.manager, float(sim.manager.now), sim.model.battery_time
    robots = [position_at(trajectory, now) for trajectory in recorder.trajectories()]
    carried = {pod for _, _, pod in robots}
    return Snapshot(
        time=now,
        cost=cost_so_far(sim),
        robots=robots,
        requested_pods=np.flatnonzero(sim.pods["first_task"] != NONE).tolist(),
        lines_picked=int(manager.lines_picked),
        lines=int(sim.future.lines),
        asked=int(manager.asked) if manager.decision in (CHOOSE_TASK, CHOOSE_PLACE) else None,
        targets=[floor.xy(robot.cell) if robot.still_at > now else None for robot in sim.robots],
        pod_cells=[
            None if pod in carried else recorder.cell_of(place)
            for pod, place in enumerate(sim.pods["place"].tolist())
        ],
        batteries=(sim.robots["battery"] / full).tolist() if full else (),
        stock_level=stock_level(sim) if sim.model.bundle_size else None,
        broken=np.flatnonzero(sim.robots["phase"] == BROKEN).tolist(),
        charging=np.flatnonzero(sim.robots["phase"] == CHARGING).tolist(),
    )
