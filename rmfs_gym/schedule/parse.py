"""Reads the JSON of a schedule, and refuses what is not of the right shape."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any

import numpy as np

from rmfs_gym.errors import InputError, brief
from rmfs_gym.schedule.file import FORMAT, NEWEST_FORMAT
from rmfs_gym.schedule.ground import Cell, Ground
from rmfs_gym.schedule.model import NEVER, NO_STATION, Order, Pause, Pick, Put, Schedule, Terms
from rmfs_gym.schedule.trajectories import Trajectories

LARGEST_WHOLE, LARGEST_REAL = 2**40, 1e30


def parse_schedule(document: Mapping[str, Any]) -> Schedule:
    with malformed_is_bad_input():
        return _parse(document)


@contextmanager
def malformed_is_bad_input() -> Iterator[None]:
    try:
        yield
    except KeyError as error:
        raise InputError(f"the schedule lacks the field {error}") from error
    except (TypeError, ValueError, AttributeError, ArithmeticError, IndexError) as error:
        raise InputError(f"the schedule is malformed: {error}") from error


def whole(value: Any) -> int:
    is_whole = type(value) is int or (not isinstance(value, bool | str) and int(value) == value)
    if not is_whole or abs(value) > LARGEST_WHOLE:
        raise ValueError(f"{brief(value)} stands where a whole number belongs")
    return int(value)


def real(value: Any) -> float:
    if type(value) in (bool, str) or not abs(value) < LARGEST_REAL:
        raise ValueError(f"{brief(value)} stands where a finite number belongs")
    return float(value)


def _time_or_never(value: Any) -> float:
    return NEVER if value is None else real(value)


READERS: dict[type, Callable[[Any], Any]] = {int: whole, float: real, str: str, bool: bool}


def _parse(document: Mapping[str, Any]) -> Schedule:
    instance, version = document["instance"], whole(document.get("format", FORMAT))
    if version > NEWEST_FORMAT:
        raise ValueError(f"it has format {version}, which needs a newer rmfs-gym")
    if len(document["orders"]) != len(instance["orders"]):
        raise ValueError("it must have one entry under 'orders' for each order of its instance")
    is_finished = bool(document.get("finished", True))
    terms = _terms(instance)
    pick_cells = [_cell(station["cell"]) for station in instance["stations"]]
    put_cells = [_cell(station["cell"]) for station in instance.get("replenish_stations") or ()]
    pick_times = _pick_times(instance["pick_time"], len(pick_cells))
    figures = document.get("figures") or {}
    return Schedule(
        format=version,
        cost=real(document["cost"]),
        makespan=real(document["makespan"]),
        distance=real(document["distance"]),
        figures={
            name: float(value) for name, value in figures.items() if type(value) in (int, float)
        },
        cut_at=NEVER if is_finished else real(document["time"]),
        conflict_free=bool(document["conflict_free"]),
        terms=terms,
        ground=_ground(instance, document["lanes"] != "bidirectional", pick_cells + put_cells),
        pod_cells=[_cell(pod["cell"]) for pod in instance["pods"]],
        pod_units=[_units(pod, bool(terms.bundle_size)) for pod in instance["pods"]],
        pick_cells=pick_cells,
        put_cells=put_cells,
        start_pods=[whole(robot["pod"]) for robot in instance["robots"]],
        orders=[
            _order(wanted, handled, pick_times, terms.pack_time, is_finished)
            for wanted, handled in zip(instance["orders"], document["orders"], strict=True)
        ],
        picks=_records(Pick, [{"units": 1, **pick} for pick in document["picks"]]),
        puts=_records(Put, document.get("puts", ())),
        charges=_records(Pause, document.get("charges", ())),
        failures=_records(Pause, document.get("failures", ())),
        trajectories=_trajectories([robot["track"] for robot in document["robots"]]),
        shifts=_shifts(instance.get("shifts") or [], len(pick_cells)),
        unput_bundles=max(whole(document.get("unput_bundles", 0)), 0),
    )


def _terms(instance: Mapping[str, Any]) -> Terms:
    values = {
        name: READERS[kind](instance[name])
        for name, kind in Terms.__annotations__.items()
        if name not in Terms._field_defaults or instance.get(name) is not None
    }
    for name, value in values.items():
        if not isinstance(value, str) and (value < 0 or (name == "speed" and not value)):
            raise ValueError(f"its {name} cannot be {value}")
    if values.get("bundle_size") and "skus_per_pod" not in values:
        raise KeyError("skus_per_pod")
    if values.get("robot_size", 0) > values["cell_size"]:
        raise ValueError("its robot_size cannot exceed its cell_size")
    return Terms(**values)


def _pick_times(value: Any, stations: int) -> list[float]:
    if not isinstance(value, list | tuple):
        return [real(value)]
    if len(value) != stations or not stations:
        raise ValueError("its pick_time must be a number, or one for each station")
    return list(map(real, value))


def _shifts(value: Any, stations: int) -> list[list[tuple[float, float]]]:
    shifts = [sorted((real(start), real(end)) for start, end in own) for own in value]
    if shifts and (len(shifts) != stations or not any(shifts)):
        raise ValueError("its shifts must be a list for each station, and not all empty")
    return shifts


def _ground(instance: Mapping[str, Any], one_way: bool, station_cells: list[Cell]) -> Ground:
    rows, lanes = instance["floor"], instance.get("lanes")
    if not rows or not all(isinstance(row, str) for row in rows):
        raise ValueError("its floor must be a list of text rows")
    lanes = lanes and [list(map(_cell, lane)) for lane in lanes]
    return Ground(rows, one_way, station_cells, instance.get("moves"), lanes)


def _units(pod: Mapping[str, Any], is_finite: bool) -> dict[int, int]:
    units = dict.fromkeys(map(whole, pod["skus"]), 0)
    if is_finite:
        if len(pod["units"]) != len(pod["skus"]) or any(whole(n) < 0 for n in pod["units"]):
            raise ValueError("a pod needs a count of units for each SKU")
        for sku, count in zip(pod["skus"], pod["units"], strict=True):
            units[int(sku)] += int(count)
    return units


def _order(
    wanted: Mapping[str, Any],
    handled: Mapping[str, Any],
    means: list[float],
    pack_time: float,
    is_finished: bool,
) -> Order:
    """`means` are the stations' pick times. An order's own are those at their mean."""
    mean = sum(means) / len(means)
    skus = list(map(whole, wanted["skus"]))
    quantities = list(map(whole, wanted.get("quantities", [1] * len(skus))))
    pick_times = list(map(real, wanted.get("pick_times", [mean] * len(skus))))
    if not len(skus) == len(pick_times) == len(quantities):
        raise ValueError("an order needs one pick time and one quantity for each SKU")
    time = real if is_finished else _time_or_never
    release, due, station = wanted.get("release", 0), wanted.get("due"), handled["station"]
    if len(set(means)) > 1 and station in range(len(means)):
        factor = (means[station] - pack_time) / (mean - pack_time)
        pick_times = [pack_time + (seconds - pack_time) * factor for seconds in pick_times]
    return Order(
        skus,
        quantities,
        pick_times,
        planned_release=real(release),
        planned_due=_time_or_never(due),
        release=time(handled.get("release", release)),
        due=_time_or_never(handled.get("due", due)),
        station=NO_STATION if station is None and not is_finished else whole(station),
        start=time(handled["start"]),
        end=time(handled["end"]),
    )


def _records(kind: Any, entries: Sequence[Mapping[str, Any]]) -> list[Any]:
    columns = [
        [READERS[of](entry[name]) for entry in entries] for name, of in kind.__annotations__.items()
    ]
    return list(map(kind, *columns))


def _trajectories(trajectories: list[Any]) -> Trajectories:
    rows = list(chain.from_iterable(trajectories))
    if set(map(len, rows)) - {4} or set(map(type, chain.from_iterable(rows))) & {bool, str}:
        raise ValueError("each row of a trajectory must be four numbers: time, x, y and pod")
    table = np.fromiter(chain.from_iterable(rows), float, 4 * len(rows)).reshape(-1, 4)
    if not (np.abs(table) <= LARGEST_WHOLE).all() or (table[:, 1:] != table[:, 1:].round()).any():
        raise ValueError("each row of a trajectory must be a finite time and three whole numbers")
    return Trajectories(table, list(map(len, trajectories)))


def _cell(pair: Any) -> Cell:
    x, y = pair
    return whole(x), whole(y)
