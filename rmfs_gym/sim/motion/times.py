"""The motion model as bids, forecasts and planners see it: how long a leg takes without traffic."""

from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.sim.routing.paths import empty_distance
from rmfs_gym.sim.state import Known


@entry
def empty_time(sim: Known, source: int, target: int) -> float:
    """From one place to another. With physics this is an estimate, as the heading is unknown:
    a quarter turn before each of two runs, and any detour at full speed."""
    cells = float(empty_distance(sim.traffic, source, target))
    if sim.model.has_physics:
        roads, losses = sim.roads, sim.traffic.kinematics.run_losses
        cells += losses[abs(roads.place_xs[source] - roads.place_xs[target])]
        cells += losses[abs(roads.place_ys[source] - roads.place_ys[target])]
    return cells * sim.model.step_time


@kernel
def time_to_station(sim: Known, place: int, station: int) -> float:
    return sim.traffic.kinematics.place_to_station[place, station] * sim.model.step_time


@kernel
def time_from_station(sim: Known, place: int, station: int) -> float:
    return sim.traffic.kinematics.place_from_station[place, station] * sim.model.step_time


@kernel
def time_between(sim: Known, station: int, other: int) -> float:
    return sim.traffic.kinematics.between_stations[station, other] * sim.model.step_time


@kernel
def time_to_move_up(sim: Known) -> float:
    """One cell, in a station's lane."""
    return sim.traffic.kinematics.run_times[1, 1]


@kernel
def round_trip(sim: Known, pod: int, station: int) -> int:
    """In cells, there and back."""
    place = sim.pods[pod].place
    return sim.roads.to_station[place, station] + sim.roads.from_station[place, station]


@kernel
def round_trip_time(sim: Known, pod: int, station: int) -> float:
    return pod_bid(sim, pod, station, 1.0) * sim.model.step_time


@kernel
def pod_bid(sim: Known, pod: int, station: int, consolidation: float) -> float:
    """Eq. 3: the way there and back, in cell times, for each line served. The lowest bid wins."""
    kinematics, place = sim.traffic.kinematics, sim.pods[pod].place
    there, back = (
        kinematics.place_to_station[place, station],
        kinematics.place_from_station[place, station],
    )
    return (there + back) / consolidation


@kernel
def service_time(sim: Known, index: int) -> float:
    """How long the robot of a task expects to stand at the station."""
    task, model = sim.tasks[index], sim.model
    if task.station >= model.pickers:
        return task.lines * model.put_time
    picking = task.lines * sim.pick_times[task.station] + task.further_units * model.unit_time
    return max(picking - model.pack_time, 0.0)


@entry
def task_duration(sim: Known, index: int) -> float:
    """From reaching the pod to having stored it where it was, without queueing."""
    task = sim.tasks[index]
    travel = round_trip_time(sim, task.pod, task.station)
    return travel + 2 * sim.model.lift_time + service_time(sim, index)
