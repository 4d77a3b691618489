"""Test a schedule against every rule of the model. Exits with 1 if one is broken."""

from argparse import ArgumentParser, Namespace

from rmfs_gym.cli.flags import add_json
from rmfs_gym.cli.output import print_json
from rmfs_gym.schedule.check import violations
from rmfs_gym.schedule.file import load_schedule
from rmfs_gym.schedule.parse import parse_schedule
from rmfs_gym.schedule.rules.totals import TOTALS, recomputed

MOST_VIOLATIONS = 20


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("schedule", help="a file from `run --schedule`")
    add_json(parser)


def main(options: Namespace) -> int:
    schedule = parse_schedule(load_schedule(options.schedule))
    broken, figures = violations(schedule), recomputed(schedule)
    totals = {name: figures[name] for name in TOTALS}
    if options.json:
        found = [violation._asdict() for violation in broken]
        print_json("check", {"valid": not broken, **totals, "violations": found})
    elif broken:
        print(*broken[:MOST_VIOLATIONS], f"{len(broken):,} violations in all", sep="\n")
    else:
        verdict = f"valid{' and conflict-free' * schedule.conflict_free}"
        if not schedule.is_finished:
            verdict += f" so far (unfinished, at {schedule.cut_at:,.1f} s)"
        print(
            f"{verdict}: {len(schedule.picks):,} picks "
            f"by {totals['makespan']:,.1f} s, {totals['distance']:,.0f} m, €{totals['cost']:,.2f}"
        )
    return 1 if broken else 0
