"""Where robots may drive, and how fast."""

from collections.abc import Iterator

import numpy as np

from rmfs_gym.schedule.ground import PLACES
from rmfs_gym.schedule.model import Schedule, Violation
from rmfs_gym.schedule.trajectories import NO_POD, TOLERANCE, Trajectories


def at_steps(
    trajectories: Trajectories, rows: np.ndarray, rule: str, what: str
) -> Iterator[Violation]:
    """A violation for the step to each of these rows."""
    for row in rows.tolist():
        cells = f"from {trajectories.cell(trajectories.before[row])} to {trajectories.cell(row)}"
        when = f"at {trajectories.time[row]:.2f} s"
        yield Violation(rule, f"robot {trajectories.robot[row]} {what} {cells} {when}")


def check_ends(schedule: Schedule) -> Iterator[Violation]:
    trajectories = schedule.trajectories
    for robot, row in enumerate(np.flatnonzero(trajectories.is_first)):
        start = trajectories.time[row], trajectories.cell(row), trajectories.pod[row]
        if start != (0, schedule.pod_cells[schedule.start_pods[robot]], NO_POD):
            yield Violation("start", f"robot {robot} does not start empty under its pod at time 0")
    for robot, row in enumerate(
        np.flatnonzero(trajectories.is_last) if schedule.is_finished else ()
    ):
        if trajectories.loaded[row] or schedule.ground.symbol(trajectories.cell(row)) not in PLACES:
            yield Violation("finish", f"robot {robot} does not end empty, off the lanes")


def check_moves(schedule: Schedule) -> Iterator[Violation]:
    trajectories, ground = schedule.trajectories, schedule.ground
    backwards = np.flatnonzero(trajectories.elapsed < -TOLERANCE)
    yield from at_steps(trajectories, backwards, "time", "goes back in time")
    yield from at_steps(trajectories, np.flatnonzero(trajectories.cells > 1), "step", "jumps")
    rows = np.flatnonzero(trajectories.cells == 1)
    moves = (
        4 * ground.numbers(trajectories.x[rows - 1], trajectories.y[rows - 1])
        + trajectories.direction[rows]
    )
    # Robots make the same few moves over and over, so each is judged once.
    example = np.zeros(moves.max(initial=0) + 1, np.int64)
    example[moves] = rows
    distinct = np.flatnonzero(example)
    sources = trajectories.cells_of(example[distinct] - 1)
    for move, source in zip(distinct.tolist(), sources, strict=True):
        if fault := ground.fault(source, move % 4):
            yield from at_steps(trajectories, rows[moves == move], *fault)


def check_speed(schedule: Schedule) -> Iterator[Violation]:
    trajectories, terms = schedule.trajectories, schedule.terms
    rows = np.flatnonzero(trajectories.cells == 1)
    if terms.has_physics:
        wrong = trajectories.elapsed[rows] < _least_times(schedule, rows) - TOLERANCE
        yield from at_steps(trajectories, rows[wrong], "speed", "is quicker than physics allows")
    else:
        wrong = np.abs(trajectories.elapsed[rows] - terms.step_time) > TOLERANCE
        yield from at_steps(
            trajectories, rows[wrong], "speed", "does not drive at the robots' speed"
        )


def _least_times(schedule: Schedule, rows: np.ndarray) -> np.ndarray:
    """What each step takes if its straight run is driven flat out, from rest to rest."""
    trajectories, terms = schedule.trajectories, schedule.terms
    speed = np.where(trajectories.loaded[rows], terms.loaded_speed or terms.speed, terms.speed)
    if not terms.acceleration:
        return terms.cell_size / speed
    is_start = (np.diff(rows, prepend=-1) > 1) | (
        np.diff(trajectories.direction[rows], prepend=-1) != 0
    )
    starts, run = np.flatnonzero(is_start), np.cumsum(is_start) - 1
    length = np.diff(starts, append=len(rows))[run] * terms.cell_size
    behind = (np.arange(len(rows)) - starts[run]) * terms.cell_size

    def from_rest(metres: np.ndarray) -> np.ndarray:
        ramp = np.minimum(metres, speed**2 / (2 * terms.acceleration))
        return np.sqrt(2 * ramp / terms.acceleration) + (metres - ramp) / speed

    def time_to(metres: np.ndarray) -> np.ndarray:
        """Braking mirrors the start, about the middle of the run."""
        braked = 2 * from_rest(length / 2) - from_rest(length - metres)
        return np.where(metres <= length / 2, from_rest(metres), braked)

    ahead = (np.arange(len(rows)) - starts[run] + 1) * terms.cell_size
    return time_to(ahead) - time_to(behind)


def check_turns(schedule: Schedule) -> Iterator[Violation]:
    """Between two moves a robot stands for its turn, and for any lift or store besides."""
    trajectories, terms = schedule.trajectories, schedule.terms
    if not terms.turn_time:
        return
    marks = np.flatnonzero(trajectories.moved | trajectories.is_first)
    is_move = trajectories.moved[marks]
    headings = np.where(is_move, trajectories.direction[marks], 0)  # robots start facing east
    quarters = np.array([0, 1, 2, 1])[np.diff(headings) % 4]
    handled = np.diff(np.cumsum(trajectories.pod_changed)[marks])
    stood = (
        trajectories.time[marks[1:] - 1] - trajectories.time[marks[:-1]] - handled * terms.lift_time
    )
    wrong = is_move[1:] & (quarters > 0) & (stood < quarters * terms.turn_time - TOLERANCE)
    yield from at_steps(trajectories, marks[1:][wrong], "turn", "turns too fast, to drive")
