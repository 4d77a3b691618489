import itertools
import sys

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROW_OF_PODS, SMALL, play, tiny_env

from rmfs_gym import InputError, make_policy, run_episode
from rmfs_gym.baselines.reoptimise import Reoptimiser
from rmfs_gym.baselines.vrp.problem import OpenVrp, SolverError

# Stands in for a user's LKH-3 executable: it reads a parameter file and writes a tour file.
EXECUTABLE = """#!{python}
import sys
from elkai import _elkai

lines = open(sys.argv[1]).read().splitlines()
target = next(line for line in lines if line.startswith("TOUR_FILE"))
lines.remove(target)
tour = _elkai.solve_problem("\\n".join(lines) + "\\n", "")
header = "TYPE: TOUR", f"DIMENSION: {{len(tour)}}", "TOUR_SECTION"
with open(target.split(" = ")[1], "w") as file:
    print(*header, *tour, -1, "EOF", sep="\\n", file=file)
"""


def random_problem(seed, robots, tasks):
    draw = np.random.default_rng(seed)
    places = draw.integers(0, 50, (robots + tasks, 2))
    travel = abs(places[:, None] - places[None, robots:]).sum(axis=2)
    problem = OpenVrp(draw.integers(0, 80, robots), draw.integers(30, 120, tasks), travel)
    start = problem.completed([[] for _ in range(robots)])
    return problem, start, problem.makespan(start)


def brute_force(problem, horizon):
    """Every sequence of the tasks, cut in every way into one route for each robot."""
    best = np.inf
    for sequence in itertools.permutations(range(problem.tasks)):
        cuts = itertools.combinations_with_replacement(range(problem.tasks + 1), problem.robots - 1)
        for cut in cuts:
            total = 0
            for robot, (a, b) in enumerate(itertools.pairwise((0, *cut, problem.tasks))):
                place, time = robot, problem.ready[robot]
                for task in sequence[a:b]:
                    total += problem.travel[place, task]
                    time += problem.travel[place, task] + problem.durations[task]
                    place = problem.robots + task
                total += np.inf if time > horizon else 0
            best = min(best, total)
    return best


@pytest.mark.parametrize(("name", "module"), [("lkh", "elkai"), ("pyvrp", "pyvrp")])
def test_engine_equals_brute_force_on_tiny_cases(name, module):
    pytest.importorskip(module)
    engine, improved = make_policy(name)._engine, 0
    for seed in range(45):
        problem, start, horizon = random_problem(seed, 1 + seed % 3, 1 + seed % 5)
        routes = engine(problem, start, horizon)
        problem.validate(routes, horizon)
        assert problem.total_travel(routes) == brute_force(problem, horizon)
        improved += problem.total_travel(routes) < problem.total_travel(start)
    assert improved > 5


def test_2000_lkh_calls_in_one_process():
    pytest.importorskip("elkai")
    engine = make_policy("lkh")._engine
    for seed in range(2000):
        problem, start, horizon = random_problem(seed, 1 + seed % 4, 1 + seed % 7)
        routes = engine(problem, start, horizon)
        problem.validate(routes, horizon)
        assert problem.total_travel(routes) <= problem.total_travel(start)


def test_executable_through_the_lkh_package_equals_elkai(tmp_path):
    pytest.importorskip("elkai")
    pytest.importorskip("lkh")
    executable = tmp_path / "LKH"
    executable.write_text(EXECUTABLE.format(python=sys.executable))
    executable.chmod(0o755)
    env = gym.make("RMFS-v0", **SMALL | {"orders": 25})
    assert play(env, "lkh", executable=executable)[0].cost == play(env, "lkh")[0].cost


def test_missing_executable_or_extra_is_named(monkeypatch):
    with pytest.raises(InputError, match="no-such-lkh is missing"):
        make_policy("lkh", executable="no-such-lkh")
    monkeypatch.setitem(sys.modules, "elkai", None)
    with pytest.raises(ImportError, match=r'pip install "rmfs-gym\[solvers\]"'):
        make_policy("lkh")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda start: [route[1:] for route in start], "exactly one robot"),
        (lambda start: [sorted(itertools.chain(*start)), *[[]] * (len(start) - 1)], "horizon"),
    ],
)
def test_bad_answer_stops_the_episode(answer, message):
    policy = Reoptimiser(lambda problem, start, horizon: answer(start))
    with pytest.raises(SolverError, match=message):
        run_episode(gym.make("RMFS-v0", **SMALL), policy, 0)


def test_routes_begin_when_the_robots_expect_to_be_free():
    env, latest = gym.make("RMFS-v0", **SMALL, speed=1).unwrapped, []

    def engine(problem, start, horizon):
        waits = (env.view.robots.free_at - env.view.time).clip(0)
        assert problem.ready == pytest.approx(waits, abs=0.51)
        latest.append(waits.max())
        return start

    run_episode(env, Reoptimiser(engine), 0)
    assert max(latest) > 10


@pytest.mark.parametrize("seed", range(6))
def test_missing_tasks_go_to_the_robot_that_reaches_one_first(seed):
    problem, routes = random_problem(seed, 3, 9)[0], [[4, 1], [], [7]]
    completed = problem.completed(routes)
    while missing := sorted(set(range(9)).difference(*routes)):
        _, robot, task = min(
            (problem.finish(robot, [*route, task]) - problem.durations[task], robot, task)
            for robot, route in enumerate(routes)
            for task in missing
        )
        routes[robot].append(task)
    assert completed == routes


def test_robots_follow_the_engines_routes_in_their_order(monkeypatch):
    """Four orders of a line each, whose pods the engine gives out against all sense."""
    env, problems = tiny_env(ROW_OF_PODS, [[2], [9], [4], [7]], [0, 11], cell_size=2), []

    def engine(problem, start, horizon):
        problems.append(problem)
        return [[1, 0], [2, 3]]

    monkeypatch.setattr(OpenVrp, "validate", lambda *_: None)
    picks = play(env, Reoptimiser(engine))[1]["picks"]
    assert [[p["pod"] for p in picks if p["robot"] == robot] for robot in (0, 1)] == [
        [9, 2],
        [4, 7],
    ]
    (problem,), pods = problems, np.array([2, 9, 4, 7])
    assert problem.travel.tolist() == abs(np.array([0, 11, *pods])[:, None] - pods).tolist()
    # In cells of 2 s: the round trip, a pick of 10 s, and a lift and a store of 1 s each.
    assert problem.durations.tolist() == (abs(pods - 5) + abs(pods - 6) + 5 + 6).tolist()


@pytest.mark.parametrize(("pick_time", "unit"), [(27, 1), (28, 2)])
def test_a_plan_that_could_outlast_the_limit_is_counted_in_coarser_units(
    pick_time, unit, monkeypatch
):
    """Beside its pick, each task takes 14 s, and at most 9 s of driving to it."""
    monkeypatch.setattr("rmfs_gym.baselines.reoptimise.LONGEST_HORIZON", 100)
    env, problems = tiny_env(ROW_OF_PODS, [[2], [9]], [0, 11], pick_time=pick_time), []
    run_episode(env, Reoptimiser(lambda problem, start, _: problems.append(problem) or start), 0)
    assert problems[0].durations.tolist() == [(pick_time + 14) // unit] * 2
    assert problems[0].travel[0] == pytest.approx(np.array([2, 9]) / unit, abs=0.5)
