"""How long a new process takes, from an empty cache and from a filled one."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from timing import OURS, Bench, Row, version_of

FIRST_STEP = """
import gymnasium as gym, rmfs_gym
env = gym.make("RMFS-v0"); env.reset(seed=0); env.step(0)
"""
WHOLE_EPISODE = """
import gymnasium as gym, rmfs_gym
rmfs_gym.run_episode(gym.make("RMFS-Operations-v0"), rmfs_gym.make_policy("priority"), seed=0)
"""
LATER_STARTS = 7


def start_up(bench: Bench) -> Iterator[Row]:
    checkouts = [OURS, *bench.releases[:1]]

    def beside(seconds: list[float]) -> str:
        ours, *theirs = seconds
        others = (
            f", {each / ours:.2f}x sooner than {version_of(release)} ({each:.2f} s)"
            for each, release in zip(theirs, checkouts[1:], strict=True)
        )
        return f"{ours:.2f} s{''.join(others)}"

    with tempfile.TemporaryDirectory() as folder:

        def seconds(*arguments: str) -> list[float]:
            """Each checkout has a cache and an output folder of its own."""
            places = [Path(folder, str(number)) for number in range(len(checkouts))]
            return [
                bench.run(
                    *(argument.replace("OUT", str(place / "run")) for argument in arguments),
                    checkout=checkout,
                    NUMBA_CACHE_DIR=str(place),
                )[0]
                for checkout, place in zip(checkouts, places, strict=True)
            ]

        first = seconds("-c", FIRST_STEP)
        yield "From an empty cache to the first step", beside(first), "1.7x, aim 3x"
        later = [seconds("-c", FIRST_STEP) for _ in range(LATER_STARTS)]
        medians = list(map(statistics.median, zip(*later, strict=True)))
        yield "Later starts, to the first step", beside(medians), "0.95x, aim 1 s"
        training = seconds("-m", "rmfs_gym", "train", "--out", "OUT")
        both = list(map(sum, zip(first, training, strict=True)))
        yield "That first step, then the default `train` to its end", beside(both), "2x, aim 3x"


def compiling(bench: Bench) -> Iterator[Row]:
    for what, arguments in (
        ("an episode of `RMFS-Operations-v0`", ("-c", WHOLE_EPISODE)),
        ("`rmfs-gym compile`", ("-m", "rmfs_gym", "compile")),
    ):
        with tempfile.TemporaryDirectory() as folder:
            seconds, _ = bench.run(*arguments, NUMBA_CACHE_DIR=folder)
            size = sum(path.stat().st_size for path in Path(folder).rglob("*.bin"))
        yield f"From an empty cache, {what}", f"{seconds:.1f} s, {size / 2**20:.0f} MB of cache"
