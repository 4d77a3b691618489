"""Rank your policies among ours, on a suite of fixed instances."""

import json
import logging
from argparse import ArgumentParser, Namespace
from typing import Any

from rmfs_gym.cli.flags import POLICY_HELP, Joined, add_json, add_workers
from rmfs_gym.cli.output import output_to_stderr
from rmfs_gym.errors import InputError
from rmfs_gym.evaluation.benchmarking.suites import SUITES
from rmfs_gym.registration import DEFAULT_ID

log = logging.getLogger(__name__)

RESUMES = True
EXAMPLE = """
rmfs-gym benchmark --suite all --policies mine:policy --out results
"""


def add_flags(parser: ArgumentParser) -> None:
    suites = "; ".join(f"{suite.name}: {suite.about}" for suite in SUITES.values())
    parser.add_argument(
        "--suite",
        action=Joined,
        metavar="NAMES",
        help=f"all, or some of these: {suites} (default: paper)",
    )
    parser.add_argument(
        "--policies",
        action=Joined,
        default="",
        metavar="NAMES",
        help=f"separated by commas; each is {POLICY_HELP} (default: only show ours)",
    )
    parser.add_argument(
        "--group",
        action="append",
        default=[],
        metavar="LABEL=POLICIES",
        help="several training runs of one method as one entry, as in mine=runs/0,runs/1",
    )
    parser.add_argument(
        "--env",
        default=DEFAULT_ID,
        metavar="ID",
        help="play with the wrappers and rules of this id, or of module:id",
    )
    parser.add_argument("--out", metavar="FOLDER", help="save the report here, and resume from it")
    parser.add_argument(
        "--verify", metavar="FILE", help="replay a result file instead; exit with 1 if it is wrong"
    )
    add_json(parser)
    add_workers(parser)


def main(options: Namespace) -> None:
    from rmfs_gym.evaluation.benchmarking.entry import benchmark
    from rmfs_gym.evaluation.benchmarking.verify import verify_benchmark

    if options.verify is not None:
        if options.policies or options.group or options.suite:
            raise InputError("--verify takes the suite and the policies from its file")
        report = verify_benchmark(options.verify)
        if options.out:
            report.save(options.out)
    else:
        with output_to_stderr():
            report = benchmark(
                _entries(options),
                "paper" if options.suite is None else options.suite,
                env_id=options.env,
                workers=options.workers,
                ray_address=options.ray_address,
                out=options.out,
                progress=True,
            )
    print(json.dumps(report.to_dict()) if options.json else report)
    if options.verify is not None:
        log.warning("verified: the actions in %s give its costs", options.verify)
    if options.out:
        log.warning("the result file, its tables and its profile are in %s", options.out)


def _entries(options: Namespace) -> dict[str, Any]:
    from rmfs_gym.evaluation.contestant import labelled

    entries = labelled(options.policies)
    for group in options.group:
        label, _, members = group.partition("=")
        if not label or not members or label in entries:
            raise InputError(f"--group takes a new label, =, and policies, not {group!r}")
        entries[label] = list(labelled(members).values())
    return entries
