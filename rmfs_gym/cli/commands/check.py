"""Test a schedule against every rule of the model. Exits with 1 if one is broken."""

from argparse import ArgumentParser, Namespace

from rmfs_gym.cli.flags import add_json
from rmfs_gym.cli.output import print_json
from rmfs_gym.schedule.check import violations
from rmfs_gym.schedule.file import load_schedule
from rmfs_gym.schedule.model import parse_schedule
from rmfs_gym.schedule.picking_rules import recomputed

MOST_VIOLATIONS = 20


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("schedule", help="a file from `run --schedule`")
    add_json(parser)


def main(options: Namespace) -> int:
    schedule = parse_schedule(load_schedule(options.schedule))
    broken, totals = violations(schedule), recomputed(schedule)
    if options.json:
        found = [violation._asdict() for violation in broken]
        print_json("check", {"valid": not broken, **totals, "violations": found})
    elif broken:
        print(*broken[:MOST_VIOLATIONS], f"{len(broken):,} violations in all", sep="\n")
    else:
        print(
            f"valid{' and conflict-free' * schedule.conflict_free}: {len(schedule.picks):,} picks "
            f"by {totals['makespan']:,.1f} s, {totals['distance']:,.0f} m, €{totals['cost']:,.2f}"
        )
    return 1 if broken else 0
