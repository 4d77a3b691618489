"""Steps per second: against CartPole, other envs, and earlier releases."""

import subprocess
from collections.abc import Iterator
from functools import partial

from steppers import (
    CONFLICT_FREE,
    DAY,
    FLAT,
    INTEGRATED,
    OPERATIONS,
    PLAIN,
    batch,
    cartpole,
    single,
)
from timing import Bench, Row, rate, version_of

MOTION = {"acceleration": 1.0, "turn_time": 1.0}


def throughput(bench: Bench) -> Iterator[Row]:
    pole, one, free = cartpole(), single(PLAIN), single(CONFLICT_FREE)
    targets = {PLAIN: "1x", DAY: "0.15x"}
    for env_id in (PLAIN, FLAT, CONFLICT_FREE, INTEGRATED, OPERATIONS, DAY):
        measured = bench.against(single(env_id), pole)
        yield f"One env of `{env_id}` against CartPole", measured, targets.get(env_id, "")
    yield "One conflict-free env against one env", bench.against(free, one), "0.2x"
    moving = single(CONFLICT_FREE, **MOTION)
    yield "One conflict-free env with motion against one without", bench.against(moving, free)
    for env_id, keywords, target in (
        (PLAIN, {}, "2x"),
        (PLAIN, {"copy": False}, ""),
        (FLAT, {}, "2.5x, aim 5x"),
        (CONFLICT_FREE, {}, "0.6x"),
        (INTEGRATED, {}, "0.8x"),
        (OPERATIONS, {}, "0.15x"),
        (OPERATIONS, {"candidates": 16}, "0.25x, aim 0.5x"),
        (DAY, {}, ""),
    ):
        options = "".join(f" with `{name}={value}`" for name, value in keywords.items())
        measured = bench.against(batch(env_id, 64, **keywords), pole)
        yield f"64 envs of `{env_id}`{options} against CartPole", measured, target


def threads(bench: Bench) -> Iterator[Row]:
    """Always by the wall clock."""
    for envs in (64, 512):
        two, one = (partial(rate, batch(PLAIN, envs, threads=count)) for count in (2, 1))
        yield f"Two threads against one, {envs} envs", bench.ratio(two, one), "1.6x"


def peers(bench: Bench) -> Iterator[Row]:
    pole = bench.meter(cartpole())
    yield "CartPole against itself", bench.ratio(bench.meter(cartpole()), pole)
    if subprocess.run([bench.peers_python, "-c", "import envpool"], capture_output=True).returncode:
        yield "EnvPool", "not installed: see requirements.txt and --peers-python"
        return
    for env_id in ("RobotWarehouse-v0", "CartPole-v1"):
        where = {"setup": "from peers import pool", "python": bench.peers_python}
        with bench.elsewhere(f"pool({env_id!r}, 64)", **where) as peer:
            yield f"64 envs of EnvPool's `{env_id}` against CartPole", bench.ratio(peer, pole)


def beside_release(bench: Bench) -> Iterator[Row]:
    for release in bench.releases:
        version = version_of(release)
        for env_id in (PLAIN, CONFLICT_FREE, INTEGRATED, OPERATIONS):
            if env_id == OPERATIONS and version == "0.1.0":
                continue
            steppers = {"One env": f"single({env_id!r})", "64 envs": f"batch({env_id!r}, 64)"}
            for what, call in steppers.items():
                with bench.elsewhere(call) as ours, bench.elsewhere(call, release) as theirs:
                    measured = bench.ratio(ours, theirs)
                yield f"{what} of `{env_id}` against {version}", measured, "0.95x"
