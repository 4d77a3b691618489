"""Time rmfs-gym beside other envs and earlier releases. docs/speed.md describes the method.

    python benchmarks/speed/speed.py [--only PART ...] [--release CHECKOUT ...]

Keep the machine idle meanwhile.
"""

import argparse
import os
import platform
import sys
from collections.abc import Iterator
from pathlib import Path

from scale import memory, rawsimo, sizes, tenfold, thousand
from starting import compiling, start_up
from stepping import beside_release, peers, threads, throughput
from timing import Bench, Row, version_of
from tuning import spinning, trimming, tuning


def training(bench: Bench) -> Iterator[Row]:
    import training_speed

    yield from training_speed.rows(bench.releases[0] if bench.releases else None, bench.cpu_time)


PARTS = {
    part.__name__: part
    for part in (
        *(throughput, threads, peers, beside_release),
        *(sizes, tenfold, thousand, memory, rawsimo),
        *(start_up, compiling, training),
        *(tuning, spinning, trimming),
    )
}


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--only", nargs="+", choices=PARTS, default=PARTS, metavar="PART", help=", ".join(PARTS))
    add("--release", nargs="+", type=Path, default=[], metavar="CHECKOUT", help="earlier releases")
    add("--floor", type=Path, metavar="FILE", help="RAWSim-O's MaTiTiny.xinst")
    add("--peers-python", default=sys.executable, metavar="PYTHON", help="one that has EnvPool")
    add("--rounds", type=int, default=15, help="of each ratio (default: 15)")
    add("--cpu-time", action="store_true", help="for a busy machine: ratios of CPU time")
    options = parser.parse_args()
    for release in options.release:
        if not (release / "rmfs_gym" / "__init__.py").exists():
            parser.error(f"{release} is no checkout of rmfs-gym")
    if options.only == ["beside_release"] and not options.release:
        parser.error("beside_release needs --release CHECKOUT")
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    return options


def main() -> None:
    options = parse()
    releases = [path.resolve() for path in options.release]
    releases.sort(key=lambda path: list(map(int, version_of(path).split("."))), reverse=True)
    floor = options.floor and options.floor.resolve()
    bench = Bench(releases, options.rounds, options.cpu_time, options.peers_python, floor)
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| What | Measured | Target |\n|---|---|---|")
    for name in options.only:
        for what, measured, *target in PARTS[name](bench):
            print(f"| {what} | {measured} | {''.join(target)} |", flush=True)


if __name__ == "__main__":
    main()
