"""Mutation testing: how many random wrong changes do the tests catch, without the pinned episodes?

    python benchmarks/release/mutation.py --seed 1

All faults go into one scratch copy, each behind a switch, so the simulator is compiled once. One
run of the tests records which reach each fault. Then, with one fault on, only those run, the
quickest first, until one fails, crashes or hangs. The same command resumes an interrupted round.

Only the bodies of functions are changed, and no messages. A fault behind a cache is credited to
the first test of each file that reaches it, so the count errs towards survivors.
"""

import argparse
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from mutating.faults import Fault, draw_faults, planted
from mutating.switch import MOST_FAULTS

from rmfs_gym.files import write_json

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
FOLDERS = ("rmfs_gym/sim", "rmfs_gym/env", "baselines", "agents", "rmfs_gym/evaluation")
# The pinned episodes, and the tests of the compiler and of the source's form.
LEFT_OUT = (
    "tests/release/",
    "tests/compiled/",
    "tests/project/test_structure",
    "tests/project/test_packaging",
)
NO_TESTS_COLLECTED = 5  # an exit code of pytest
# Each start of pytest takes seconds, so a fault's tests run in stages, which end after these.
STAGE_SECONDS = (3, 30, float("inf"))
# A test hangs if it takes this many seconds, and this many times its usual ones, more.
HANG_SECONDS, HANG_FACTOR = 60, 10


class Round:
    """A folder with the scratch copy, its faults, and all that is known of them so far."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.tree = folder, folder / "tree"
        self._running: set[subprocess.Popen[bytes]] = set()
        self._is_stopped = False

    def faults(self, seed: int, count: int, folders: list[str]) -> list[Fault]:
        asked = {"seed": seed, "count": count, "folders": folders}
        stored = self._remembered("faults", lambda: asked | {"faults": self._build(**asked)})
        if any(stored[name] != value for name, value in asked.items()):
            sys.exit(f"{self.folder} holds a round with other flags: remove it, or change --out")
        return [Fault(*fields) for fields in stored["faults"]]

    def trace(self, file: str) -> dict[str, Any]:
        """Each test of a file with no fault on: whether it passes, its seconds and its faults."""
        return self._remembered(f"traces/{file}", lambda: self._pytest([file])[1] or _broken(file))

    def verdict(self, number: int, tests: dict[str, Any]) -> dict[str, Any]:
        reaching = {name: t["seconds"] for name, t in tests.items() if number in t["faults"]}
        name = f"verdicts/{number}"
        known = self._remembered(name, lambda: self._try(number, reaching))
        if not known["caught_by"] and known["tests"] != len(reaching):  # more tests are given now
            (self.folder / f"{name}.json").unlink()
            return self.verdict(number, tests)
        return known

    def stop(self) -> None:
        self._is_stopped = True
        for process in list(self._running):
            _end_group(process)

    def _build(self, seed: int, count: int, folders: list[str]) -> list[Fault]:
        listed = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
        shutil.rmtree(self.tree, ignore_errors=True)
        for name in subprocess.check_output(listed, cwd=ROOT, text=True).split("\0")[:-1]:
            if os.path.lexists(ROOT / name):
                (self.tree / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, self.tree / name, follow_symlinks=False)
        shutil.copy(HERE / "mutating/switch.py", self.tree / "rmfs_gym/_switch.py")
        shutil.copy(HERE / "mutating/plugin.py", self.tree / "mutation_plugin.py")
        drawn = draw_faults(self.tree, folders, seed)
        sources = {f.path: (self.tree / f.path).read_text(encoding="utf-8") for f in drawn}
        while True:
            faults = drawn[:count]
            for path, source in sources.items():
                own = {number: f for number, f in enumerate(faults) if f.path == path}
                (self.tree / path).write_text(planted(source, own) if own else source, "utf-8")
            print(f"compiling {len(faults)} of {len(drawn):,} possible faults", flush=True)
            code, output = self._run(["-m", "rmfs_gym", "compile"])
            if not code:
                return faults
            # Numba quotes the head of each function on the way to the one that it cannot type.
            suspects = [
                f
                for name in re.findall(r"def (\w+)\(", output)
                for f in faults
                if f.function == name
            ]
            if not suspects:
                sys.exit(f"the scratch copy does not compile:\n{output}")
            print(f"drawing another, since this may not compile: {suspects[0]}")
            drawn.remove(suspects[0])

    def _try(self, number: int, seconds: dict[str, float]) -> dict[str, Any]:
        spent, stages = 0.0, [dict[str, float]() for _ in STAGE_SECONDS]
        for test in sorted(seconds, key=seconds.__getitem__):
            stage = next(at for at, end in enumerate(STAGE_SECONDS) if spent < end)
            stages[stage][test] = HANG_SECONDS + HANG_FACTOR * seconds[test]
            spent += seconds[test]
        for limits in filter(None, stages):
            files = dict.fromkeys(test.partition("::")[0] for test in limits)
            code, log = self._pytest(["-x", *files], limits, RMFS_FAULT=str(number))
            failed = [name for name, test in log.items() if not test["passed"]]
            if failed:
                ending = "" if "seconds" in log[failed[0]] else " (it hangs or crashes)"
                return {"tests": len(seconds), "caught_by": failed[0] + ending}
            if code not in (0, NO_TESTS_COLLECTED):
                return {"tests": len(seconds), "caught_by": "importing the tests"}
        return {"tests": len(seconds), "caught_by": None}

    def _pytest(
        self, arguments: list[str], limits: dict[str, float] | None = None, **environment: str
    ) -> tuple[int, dict[str, Any]]:
        with tempfile.TemporaryDirectory() as folder:
            plan, log, reached = (Path(folder, name) for name in ("plan", "log", "reached"))
            write_json(plan, {"log": str(log), "limits": limits})
            log.touch()
            reached.write_bytes(bytes(MOST_FAULTS))
            plugins = ["-p", "mutation_plugin", "-p", "no:faulthandler", "-p", "no:cacheprovider"]
            command = ["-m", "pytest", *plugins, f"--basetemp={folder}/tests", *arguments]
            code, _ = self._run(
                command, RMFS_PLAN=str(plan), RMFS_REACHED=str(reached), **environment
            )
            return code, {e["test"]: e for e in map(json.loads, log.read_text().splitlines())}

    def _run(self, arguments: list[str], **environment: str) -> tuple[int, str]:
        environment |= {"PYTHONPATH": str(self.tree), "NUMBA_BOUNDSCHECK": "1"}
        with tempfile.TemporaryFile("w+", errors="replace") as output:
            process = subprocess.Popen(
                [sys.executable, *arguments],
                cwd=self.tree,
                env=os.environ | environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
            self._running.add(process)
            try:
                if not self._is_stopped:
                    process.wait()
            finally:
                _end_group(process)  # a test that hung may leave workers behind
                self._running.discard(process)
            if self._is_stopped:
                raise KeyboardInterrupt  # or the killed test would count as failed
            output.seek(0)
            return process.returncode, output.read()

    def _remembered(self, name: str, work: Any) -> dict[str, Any]:
        path = self.folder / f"{name}.json"
        if not path.exists():
            write_json(path, work(), indent=1)
        return json.loads(path.read_text(encoding="utf-8"))


def _broken(file: str) -> dict[str, Any]:
    return {file: {"passed": False}}


def _end_group(process: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def test_files(tree: Path, wanted: list[str]) -> list[str]:
    files = sorted(path.relative_to(tree).as_posix() for path in tree.glob("tests/**/test_*.py"))
    return [
        file for file in files if file.startswith(tuple(wanted)) and not file.startswith(LEFT_OUT)
    ]


def report(faults: list[Fault], verdicts: list[dict[str, Any]], tree: Path) -> None:
    survivors = [number for number, verdict in enumerate(verdicts) if not verdict["caught_by"]]
    print(f"\nThe tests catch {len(faults) - len(survivors)} of {len(faults)} faults.")
    for number in sorted(survivors, key=faults.__getitem__):
        print(f"  #{number}, reached by {verdicts[number]['tests']} tests: {faults[number]}")
    if survivors:
        print(f"To try a test on one, copy it into {tree} and run there:")
        print(f"  RMFS_FAULT={survivors[0]} PYTHONPATH=$PWD python -m pytest FILE")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--seed", type=int, default=0, help="a fresh round needs a fresh seed")
    parser.add_argument("--faults", type=int, default=100, help="how many to draw")
    parser.add_argument("--folders", nargs="+", default=list(FOLDERS), help="to draw them from")
    parser.add_argument("--tests", nargs="+", default=["tests/"], help="folders or files of tests")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes at once")
    parser.add_argument(
        "--out", type=Path, help="the round's folder (default: build/mutation/SEED)"
    )
    options = parser.parse_args()
    if not 0 < options.faults <= MOST_FAULTS:
        parser.error(f"--faults must be from 1 to {MOST_FAULTS}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    this = Round((options.out or ROOT / "build" / "mutation" / str(options.seed)).absolute())
    pool = ThreadPoolExecutor(options.jobs)
    try:
        faults = this.faults(options.seed, options.faults, options.folders)
        files, tests = test_files(this.tree, options.tests), {}
        if not files:
            parser.error("--tests names no file of tests")
        for file, traced in zip(files, pool.map(this.trace, files), strict=True):
            tests |= {name: test for name, test in traced.items() if test["passed"]}
            print(f"traced {file}", flush=True)
            for name in traced.keys() - tests.keys():
                print(f"  not used, since it does not pass without a fault: {name}")
        verdicts = []
        for verdict in pool.map(lambda number: this.verdict(number, tests), range(len(faults))):
            outcome = f"caught by {verdict['caught_by']}" if verdict["caught_by"] else "SURVIVES"
            print(f"#{len(verdicts)} {faults[len(verdicts)]}\n    {outcome}", flush=True)
            verdicts.append(verdict)
    except KeyboardInterrupt:
        sys.exit("interrupted: the same command resumes")
    finally:
        this.stop()
        pool.shutdown(cancel_futures=True)
    report(faults, verdicts, this.tree)


if __name__ == "__main__":
    main()
