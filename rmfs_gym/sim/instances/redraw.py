"""Draws anew all that a dispatcher cannot know yet, given what it does know."""

from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.sim.agents.station import robot_stay
from rmfs_gym.sim.codes import PICKING
from rmfs_gym.sim.instances.generator import PICK_TIMES, draw_future, draw_pick_time
from rmfs_gym.sim.instances.random import start_stream
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.backlog import index_demands
from rmfs_gym.sim.stock.holdings import index_endless_stock
from rmfs_gym.sim.upkeep.failures import draw_work_left

# Tries at a pick time that outlasts what has passed of it. After these, the pick ends now.
TRIES = 10_000
# More than an episode uses.
STREAMS = 16


@entry
def redraw(sim: Sim, seed: int) -> None:
    manager, future = sim.manager, sim.future
    future.forks += 1
    # The seed that drew the true future would draw it again, so it gets streams of its own.
    streams = STREAMS * future.forks if seed == future.seed or seed == future.fork_seed else 0
    future.fork_seed = seed
    draw_future(sim, seed, streams, manager.released, unknown_after(sim))
    if not sim.model.bundle_size and manager.released < len(sim.orders):
        index_endless_stock(sim)
    index_demands(sim)
    start_stream(sim.random, seed, streams + PICK_TIMES)
    for line in range(sim.future.lines):
        if line >= manager.released_lines or not sim.lines[line].parts_begun:
            sim.drawn_lines[line].duration = draw_pick_time(sim)
    for index in range(len(sim.robots)):
        robot = sim.robots[index]
        draw_work_left(sim, index)
        if robot.phase == PICKING and robot.station < sim.model.pickers and sim.model.pick_time_cv:
            _redraw_pick(sim, index)


@entry
def unknown_after(sim: Sim) -> float:
    """The next order comes after this time. Behind a full backlog, it may have come already."""
    manager = sim.manager
    is_full = manager.released - manager.started >= sim.model.backlog
    return sim.drawn_orders[manager.released - 1].release if is_full else manager.now


@kernel
def _redraw_pick(sim: Sim, robot: int) -> None:
    index = sim.tasks[sim.robots[robot].task].first_line
    line, now = sim.lines[index], sim.manager.now
    if sim.lines[line.whole].parts_begun > 1:
        return  # an earlier part has shown its pick time
    drawn = sim.drawn_lines[line.whole]
    for _ in range(TRIES):
        drawn.duration = draw_pick_time(sim)
        if line.start + robot_stay(sim, index) >= now:
            break
    drawn.duration += max(now - line.start - robot_stay(sim, index), 0.0)
    sim.event_times[robot] = max(line.start + robot_stay(sim, index), now)
