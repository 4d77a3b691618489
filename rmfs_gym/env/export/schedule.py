"""A recorded episode as a schedule. docs/schedules.md describes the formats."""

import math
from typing import Any

import numpy as np

from rmfs_gym.env.export.recorder import Recorder
from rmfs_gym.schedule.file import EXTENDED_FORMAT, FORMAT, NEWEST_FORMAT
from rmfs_gym.sim.codes import BROKEN, CHARGING, FINISHED, NONE
from rmfs_gym.sim.figures import figures_of
from rmfs_gym.sim.instances.readout import instance_of
from rmfs_gym.sim.state import Sim

CHECKED_RULES = ("storage_rule", "station_to_station", "charge_rule")


def schedule_of(recorder: Recorder, policy: str | None) -> dict[str, Any]:
    sim, (scenario, rules) = recorder.sim, recorder.config
    figures, instance = figures_of(sim), instance_of(sim, scenario)
    is_finished = bool(sim.manager.decision == FINISHED)
    is_classic = is_finished and instance.format == FORMAT and rules.storage_rule == "fixed"
    format = max(instance.format, FORMAT if is_classic else EXTENDED_FORMAT)
    if rules.idle_rule != "stay" or rules.storage_rule == "any":
        format, is_classic = NEWEST_FORMAT, False
    problem = instance.to_dict(format)
    if scenario.constants.pick_time_cv:
        durations = sim.drawn_lines["duration"][: sim.future.lines]
        parts = np.split(durations, sim.drawn_orders["first_line"][1:])
        for order, part in zip(problem["orders"], parts, strict=True):
            order["pick_times"] = part.tolist()
    schedule = {
        "format": format,
        "kind": "schedule",
        **{name: figures[name] for name in ("cost", "makespan", "distance")},
        "figures": figures,
        "seed": int(sim.future.seed),
        "lanes": rules.lanes,
        "conflict_free": rules.avoids_conflicts,
        "instance": problem,
        "orders": _orders(sim, is_classic),
        "picks": _picks(sim, is_classic),
        "robots": [
            {"track": [[time, int(x), int(y), int(pod)] for time, x, y, pod in trajectory.tolist()]}
            for trajectory in recorder.trajectories()
        ],
    }
    if not is_classic:
        problem |= {name: getattr(rules, name) for name in CHECKED_RULES}
        pauses = sim.pauses[: sim.manager.charges + sim.manager.failures]
        schedule |= {
            "puts": _puts(sim),
            "charges": _dicts(pauses[pauses["phase"] == CHARGING], "robot", "start", "end"),
            "failures": _dicts(pauses[pauses["phase"] == BROKEN], "robot", "start", "end"),
            "finished": is_finished,
            "time": float(sim.manager.now),
        }
    if format == NEWEST_FORMAT:
        problem["idle_rule"] = rules.idle_rule
        schedule["unput_bundles"] = int(sim.store.bundles - sim.store.bundles_put)
    labels = {"policy": policy, "decisions": recorder.decisions}
    return schedule | {name: value for name, value in labels.items() if value is not None}


def _orders(sim: Sim, is_classic: bool) -> list[dict[str, Any]]:
    names = ("station", "start", "end") + (() if is_classic else ("release", "due"))
    orders = _dicts(sim.orders[: sim.manager.released], *names)
    for order in orders:
        order.update({name: None for name, value in order.items() if value == math.inf})
        if order["station"] == NONE:
            order["station"] = order["start"] = None
    return orders + [dict.fromkeys(names) for _ in range(len(sim.orders) - len(orders))]


def _picks(sim: Sim, is_classic: bool) -> list[dict[str, Any]]:
    parts = sim.lines[sim.model.first_part :][: sim.manager.parts]
    lines = _ended(np.concatenate([sim.lines[: sim.manager.released_lines], parts]))
    visits = _dicts(sim.tasks[lines["task"]], "pod", "station", "robot")
    times = _dicts(lines, "start", "end", *(() if is_classic else ("units",)))
    return [
        line | visit | time
        for line, visit, time in zip(_dicts(lines, "order", "sku"), visits, times, strict=True)
    ]


def _puts(sim: Sim) -> list[dict[str, Any]]:
    bundles = _ended(sim.bundles[: sim.store.bundles])
    visits = sim.tasks[bundles["task"]]
    visits["station"] -= sim.model.pickers
    puts = _dicts(bundles, "sku", "units", "start", "end")
    return [
        put | visit
        for put, visit in zip(puts, _dicts(visits, "pod", "station", "robot"), strict=True)
    ]


def _ended(work: np.ndarray) -> np.ndarray:
    work = work[work["end"] < math.inf]
    return work[np.argsort(work["start"], kind="stable")]


def _dicts(records: np.ndarray, *names: str) -> list[dict[str, Any]]:
    columns = [records[name].tolist() for name in names]
    return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]
