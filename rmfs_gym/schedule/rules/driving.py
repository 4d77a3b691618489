"""Where robots may drive, and how fast."""

from collections.abc import Iterator

import numpy as np

from rmfs_gym.schedule.ground import PLACES
from rmfs_gym.schedule.model import Schedule, Violation
from rmfs_gym.schedule.tracks import NO_POD, TOLERANCE, Tracks


def at_steps(tracks: Tracks, rows: np.ndarray, rule: str, what: str) -> Iterator[Violation]:
    """A violation for the step to each of these rows."""
    for row in rows.tolist():
        cells = f"from {tracks.cell(tracks.before[row])} to {tracks.cell(row)}"
        when = f"at {tracks.time[row]:.2f} s"
        yield Violation(rule, f"robot {tracks.robot[row]} {what} {cells} {when}")


def check_ends(schedule: Schedule) -> Iterator[Violation]:
    tracks = schedule.tracks
    for robot, row in enumerate(np.flatnonzero(tracks.is_first)):
        start = tracks.time[row], tracks.cell(row), tracks.pod[row]
        if start != (0, schedule.pod_cells[schedule.start_pods[robot]], NO_POD):
            yield Violation("start", f"robot {robot} does not start empty under its pod at time 0")
    for robot, row in enumerate(np.flatnonzero(tracks.is_last) if schedule.is_finished else ()):
        if tracks.loaded[row] or schedule.ground.symbol(tracks.cell(row)) not in PLACES:
            yield Violation("finish", f"robot {robot} does not end empty, off the lanes")


def check_moves(schedule: Schedule) -> Iterator[Violation]:
    tracks, ground = schedule.tracks, schedule.ground
    backwards = np.flatnonzero(tracks.elapsed < -TOLERANCE)
    yield from at_steps(tracks, backwards, "time", "goes back in time")
    yield from at_steps(tracks, np.flatnonzero(tracks.cells > 1), "step", "jumps")
    rows = np.flatnonzero(tracks.cells == 1)
    moves = 4 * ground.numbers(tracks.x[rows - 1], tracks.y[rows - 1]) + tracks.direction[rows]
    # Robots make the same few moves over and over, so each is judged once.
    example = np.zeros(moves.max(initial=0) + 1, np.int64)
    example[moves] = rows
    distinct = np.flatnonzero(example)
    sources = tracks.cells_of(example[distinct] - 1)
    for move, source in zip(distinct.tolist(), sources, strict=True):
        if fault := ground.fault(source, move % 4):
            yield from at_steps(tracks, rows[moves == move], *fault)


def check_speed(schedule: Schedule) -> Iterator[Violation]:
    tracks, terms = schedule.tracks, schedule.terms
    rows = np.flatnonzero(tracks.cells == 1)
    if terms.has_physics:
        wrong = tracks.elapsed[rows] < _least_times(schedule, rows) - TOLERANCE
        yield from at_steps(tracks, rows[wrong], "speed", "is quicker than physics allows")
    else:
        wrong = np.abs(tracks.elapsed[rows] - terms.step_time) > TOLERANCE
        yield from at_steps(tracks, rows[wrong], "speed", "does not drive at the robots' speed")


def _least_times(schedule: Schedule, rows: np.ndarray) -> np.ndarray:
    """What each step takes if its straight run is driven flat out, from rest to rest."""
    tracks, terms = schedule.tracks, schedule.terms
    speed = np.where(tracks.loaded[rows], terms.loaded_speed or terms.speed, terms.speed)
    if not terms.acceleration:
        return terms.cell_size / speed
    is_start = (np.diff(rows, prepend=-1) > 1) | (np.diff(tracks.direction[rows], prepend=-1) != 0)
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
    tracks, terms = schedule.tracks, schedule.terms
    if not terms.turn_time:
        return
    marks = np.flatnonzero(tracks.moved | tracks.is_first)
    is_move = tracks.moved[marks]
    headings = np.where(is_move, tracks.direction[marks], 0)  # robots start facing east
    quarters = np.array([0, 1, 2, 1])[np.diff(headings) % 4]
    handled = np.diff(np.cumsum(tracks.pod_changed)[marks])
    stood = tracks.time[marks[1:] - 1] - tracks.time[marks[:-1]] - handled * terms.lift_time
    wrong = is_move[1:] & (quarters > 0) & (stood < quarters * terms.turn_time - TOLERANCE)
    yield from at_steps(tracks, marks[1:][wrong], "turn", "turns too fast, to drive")
