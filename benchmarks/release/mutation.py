"""Mutation testing: how many random wrong changes do the tests catch, without the pinned episodes?

    python benchmarks/release/mutation.py --seed 1 --round 1

The faults of several rounds go into one scratch copy, each behind a switch, so the simulator is
compiled once. One run of the tests records which reach each fault. Then, with one fault on, only
those run, the quickest first, until one fails, crashes or hangs, or the fault's seconds are spent.

Each call takes the tests as they are now, and keeps the seed's source. So after writing tests, the
same round tries its survivors again, and the next round is a fresh sample. An interrupted call
resumes.

Only the bodies of functions are changed, and no messages or prefetching. A fault behind a cache is
credited to the first test of each file that reaches it, so the count errs towards survivors. Read
them: about one fault in ten changes no result, such as an array that is longer than it need be.
"""

import argparse
import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from mutating.faults import SWITCH, Fault, draw_faults, planted
from mutating.selection import is_traced, tests_for
from mutating.switch import MOST_FAULTS

from rmfs_gym.files import write_json
from rmfs_gym.workers import usable_cores

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
FOLDERS = ("rmfs_gym/sim", "rmfs_gym/env", "baselines", "agents", "rmfs_gym/evaluation")
ROUNDS = 4
# Planted beyond what the rounds need, since Numba cannot type a few.
SPARE = 1.1
# Prints each error, since the other entries may hold further faults that cannot be typed.
COMPILE = """
import json
from rmfs_gym.cli.commands.compile import all_entries
for entry in all_entries():
    for args in entry.variants:
        try:
            entry.load(args) or entry.build(args, wait=True)
        except Exception as error:
            print(json.dumps(str(error)))
"""


class Scratch:
    """A folder with the scratch copy, its faults, and all that is known of them so far."""

    def __init__(self, folder: Path, jobs: int) -> None:
        self.folder, self.tree, self.jobs = folder, folder / "tree", jobs
        self.environment = os.environ | {"PYTHONPATH": str(self.tree), "NUMBA_BOUNDSCHECK": "1"}

    def faults(self, seed: int, count: int, folders: list[str]) -> dict[int, Fault]:
        """By the number of their switch."""
        asked = {"seed": seed, "count": count, "folders": folders}
        if not (stored := self.read("faults")):
            write_json(self.folder / "faults.json", asked | {"faults": self._build(**asked)})
            stored = self.read("faults")
        if any(stored[name] != value for name, value in asked.items()):
            sys.exit(f"{self.folder} was made with other flags: remove it, or change --out")
        return {int(number): Fault(*fields) for number, fields in stored["faults"].items()}

    def trace(self) -> dict[str, Any]:
        """The seconds and the faults of each test that passes without a fault."""
        shutil.rmtree(self.tree / "tests")
        shutil.copytree(ROOT / "tests", self.tree / "tests")
        shutil.copy(HERE / "mutating/plugin.py", self.tree / "mutation_plugin.py")
        paths = (path.relative_to(ROOT) for path in sorted(ROOT.glob("tests/**/test_*.py")))
        names = {
            file: f"traces/{file}-{hashlib.sha256((ROOT / file).read_bytes()).hexdigest()[:8]}"
            for file in filter(is_traced, map(Path.as_posix, paths))
        }
        self.serve([{"name": n, "files": [f]} for f, n in names.items() if not self.read(n)])
        tests = {}
        for file, name in names.items():
            traced = self.read(name).get("tests") or {file: {"passed": False}}
            tests |= {test: about for test, about in traced.items() if about["passed"]}
            for test in traced.keys() - tests.keys():
                print(f"not used, since it does not pass without a fault: {test}")
        return tests

    def judge(self, faults: dict[int, Fault], tests: dict[str, Any], seconds: float) -> None:
        """A survivor meets the tests that it has not passed yet."""
        at_import = set(self.read("imported")["faults"])
        tasks = []
        for number, fault in faults.items():
            known = self.read(f"verdicts/{number}")
            chosen = tests_for(number, fault.path, tests, seconds, number in at_import)
            untried = {t: s for t, s in chosen.items() if t not in known.get("passed", ())}
            if untried and not known.get("caught_by"):
                files = sorted({test.partition("::")[0] for test in untried})
                task = {"name": f"verdicts/{number}", "fault": number, "tests": untried}
                tasks.append(task | {"files": files, "title": f"#{number} {fault}"})
        self.serve([task for task in tasks if task["fault"] not in at_import])
        for task in tasks:
            if task["fault"] in at_import:  # it must be on before the package loads
                self.serve([task], RMFS_FAULT=str(task["fault"]))

    def serve(self, tasks: list[dict[str, Any]], **variables: str) -> None:
        """Share the tasks out over runs of pytest, each of which forks a process for a task."""
        servers = []
        try:
            for job in range(min(self.jobs, len(tasks))):
                own, work = tasks[job :: self.jobs], self.folder / f"job-{job}"
                write_json(work / "plan.json", {"folder": str(self.folder), "tasks": own})
                (work / "reached").write_bytes(bytes(MOST_FAULTS))
                flags = ["-p", "mutation_plugin", "-p", "no:faulthandler", "-qq", "--capture=no"]
                flags += ["--no-summary", f"--basetemp={work / 'temporary'}"]
                files = sorted({file for task in own for file in task["files"]})
                paths = {"RMFS_PLAN": work / "plan.json", "RMFS_REACHED": work / "reached"}
                servers.append(
                    subprocess.Popen(
                        [sys.executable, "-m", "pytest", *flags, *files],
                        cwd=self.tree,
                        env=self.environment | variables | {k: str(v) for k, v in paths.items()},
                        stdin=subprocess.DEVNULL,
                    )
                )
            if any(server.wait() for server in servers) and not variables:
                sys.exit("pytest could not run the tests of the scratch copy")
        finally:
            for server in servers:
                server.terminate()
                server.wait()

    def read(self, name: str) -> dict[str, Any]:
        with suppress(FileNotFoundError):
            return json.loads((self.folder / f"{name}.json").read_text(encoding="utf-8"))
        return {}

    def _build(self, seed: int, count: int, folders: list[str]) -> dict[int, Fault]:
        listed = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
        shutil.rmtree(self.tree, ignore_errors=True)
        for name in subprocess.check_output(listed, cwd=ROOT, text=True).split("\0")[:-1]:
            if os.path.lexists(ROOT / name):
                (self.tree / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, self.tree / name, follow_symlinks=False)
        shutil.copy(HERE / "mutating/switch.py", self.tree / "rmfs_gym/_switch.py")
        drawn = draw_faults(self.tree, folders, seed)
        faults = dict(enumerate(drawn[: int(SPARE * count)]))
        sources = {f.path: (self.tree / f.path).read_text("utf-8") for f in faults.values()}
        while True:
            for path, source in sources.items():
                own = {number: fault for number, fault in faults.items() if fault.path == path}
                (self.tree / path).write_text(planted(source, own), "utf-8")
            print(f"compiling {len(faults)} of {len(drawn):,} possible faults", flush=True)
            errors = subprocess.check_output(
                [sys.executable, "-c", COMPILE], cwd=self.tree, env=self.environment, text=True
            ).splitlines()
            if not errors:
                return faults
            for number in {_suspect(json.loads(error), faults) for error in errors}:
                print(f"left out, since it may not compile: {faults.pop(number)}", flush=True)


def _suspect(error: str, faults: dict[int, Fault]) -> int:
    """Numba quotes the line and the head of each function, from the one that it cannot type."""
    for function in re.findall(r"def (\w+)\(", error):
        if inside := [number for number, fault in faults.items() if fault.function == function]:
            return max(inside, key=lambda number: f"{SWITCH}({number})" in error)
    sys.exit(f"the scratch copy does not compile:\n{error}")


def report(scratch: Scratch, faults: dict[int, Fault], tests: dict[str, Any]) -> None:
    verdicts = {number: scratch.read(f"verdicts/{number}") for number in faults}
    survivors = [number for number in faults if not verdicts[number].get("caught_by")]
    minutes = sum(verdict.get("seconds", 0) for verdict in verdicts.values()) / 60
    print(f"\nThe tests catch {len(faults) - len(survivors)} of {len(faults)} faults", end="")
    print(f", in {minutes:.1f} minutes of one core.")
    for number in sorted(survivors, key=faults.__getitem__):
        reaching = sum(number in about["faults"] for about in tests.values())
        passed = len(verdicts[number].get("passed", ()))
        print(f"  #{number} passes {passed} tests, and {reaching} reach it: {faults[number]}")
    if survivors:
        print(f"To try a test on one, run this in {scratch.tree}:")
        print(f"  RMFS_FAULT={survivors[0]} PYTHONPATH=$PWD python -m pytest FILE")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--seed", type=int, default=0, help="a new one takes today's source")
    parser.add_argument("--round", type=int, default=1, choices=range(1, ROUNDS + 1))
    parser.add_argument("--faults", type=int, default=100, help="in each round")
    parser.add_argument("--seconds", type=float, default=60, help="of tests, for each fault")
    parser.add_argument("--folders", nargs="+", default=list(FOLDERS), help="to draw faults from")
    parser.add_argument("--jobs", type=int, default=usable_cores(), help="processes at once")
    parser.add_argument("--out", type=Path, help="a folder (default: build/mutation/SEED)")
    options = parser.parse_args()
    if not 0 < options.faults <= (most := int(MOST_FAULTS / ROUNDS / SPARE)):
        parser.error(f"--faults must be from 1 to {most}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = options.out or ROOT / "build" / "mutation" / str(options.seed)
    scratch = Scratch(folder.absolute(), options.jobs)
    try:
        drawn = scratch.faults(options.seed, ROUNDS * options.faults, options.folders)
        faults = dict(list(drawn.items())[(options.round - 1) * options.faults :][: options.faults])
        tests = scratch.trace()
        scratch.judge(faults, tests, options.seconds)
    except KeyboardInterrupt:
        sys.exit("interrupted: the same command resumes")
    report(scratch, faults, tests)


if __name__ == "__main__":
    main()
