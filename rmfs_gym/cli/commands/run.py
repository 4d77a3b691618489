"""Play one episode and print its figures."""

import dataclasses
import logging
import math
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from typing import Any

from rmfs_gym import __version__
from rmfs_gym.cli.flags import (
    POLICY_HELP,
    add_env,
    add_json,
    add_seed,
    add_step_limit,
    add_warm_up,
    flag_keywords,
)
from rmfs_gym.cli.output import output_to_stderr, print_json
from rmfs_gym.files import check_writable
from rmfs_gym.schedule.file import save_schedule
from rmfs_gym.terminal import folded, terminal_width

log = logging.getLogger(__name__)

EXAMPLE = """
rmfs-gym run --env RMFS-Day-v0 --policy priority --schedule day.json
rmfs-gym show day.json --html day.html
"""
# A schedule explains each decision, unless they, or the table's rows over all of them, exceed this.
MOST_DECISIONS, MOST_CHOICES = 8_000, 2_000_000
STYLES = {"decision_time": ".6f", "run_time": ",.3f"}
# Figures of a part of the model that may be off: each group is shown if one of it is not 0.
OPTIONAL = (
    ("late_share", "tardiness", "cost_lateness"),
    ("bundles", "short_share"),
    *[(name,) for name in ("stock_level", "charges", "failures", "hidden_share")],
    *[(name,) for name in ("cost_robots", "cost_waiting", "cost_settlement")],
)


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--policy", default="regret", help=POLICY_HELP + " (default: regret)")
    add_seed(parser, "the instance's seed")
    parser.add_argument("--schedule", metavar="FILE", help="save the schedule as JSON")
    parser.add_argument(
        "--decisions",
        action=BooleanOptionalAction,
        help="the schedule explains each decision (default: unless the episode is huge)",
    )
    add_step_limit(parser)
    add_warm_up(parser)
    add_json(parser)
    add_env(parser)


def main(options: Namespace) -> None:
    from rmfs_gym.env.config import warn_if_hidden
    from rmfs_gym.env.warm_up import checked_warm_up
    from rmfs_gym.evaluation.contestant import Contestant
    from rmfs_gym.evaluation.policies.forms import is_built_in
    from rmfs_gym.evaluation.running.env_factory import EnvFactory
    from rmfs_gym.evaluation.running.jobs import Job, play_job

    if options.schedule:
        check_writable(options.schedule)
    warm_up = checked_warm_up(options.warm_up)
    with output_to_stderr():
        factory = EnvFactory.of(options.env, flag_keywords(options), options.max_episode_steps)
        contestant = Contestant.of(options.policy, options.policy)
        contestant.announce_rules(factory.config)
        outcome, env = play_job(Job(contestant, factory, options.seed, warm_up=warm_up))
    figures = dataclasses.asdict(outcome.result)
    warn_if_hidden(figures["hidden_share"], env.view.wait_action)
    if options.schedule:
        # The twin that explains lacks the wrappers of a user's id, which their policy may need.
        is_asked = not factory.own or is_built_in(contestant.policy)
        schedule = _schedule(env, contestant.policy if is_asked else None, options)
        save_schedule(schedule, options.schedule)
    if options.json:
        about = {
            "version": __version__,
            "env": options.env,
            "keywords": factory.recorded(),
            "policy": options.policy,
            "seed": options.seed,
            "warm_up": warm_up,
            "rules": contestant.changed_rules(factory.config.rules),
        }
        print_json("result", about | figures)
        return
    title = f"{options.policy} on {factory.describe()}; seed {options.seed}"
    if options.warm_up:
        title += f"; after a warm-up of {options.warm_up:,g} s"
    if figures["truncated"]:
        title += "\nThe episode was cut short: these are its figures so far."
    print(*folded(title, terminal_width()), sep="\n")
    _print_figures(figures, env.view.rules.avoids_conflicts)


def _schedule(env: Any, policy: Any, options: Namespace) -> dict[str, Any]:
    from rmfs_gym.evaluation.explanation import explain

    count = len(env.actions)
    is_huge = count > MOST_DECISIONS or count * env.action_space.n > MOST_CHOICES
    if options.decisions is None and is_huge:
        log.warning("the schedule leaves out this long episode's decisions: see --decisions")
    if options.decisions or (options.decisions is None and not is_huge):
        return explain(env, policy, options.policy)
    return env.schedule(policy=options.policy)


def _print_figures(figures: dict[str, Any], avoids_conflicts: bool) -> None:
    from rmfs_gym.evaluation.figures import SHARES, UNITS

    idle = {name for group in OPTIONAL if not any(map(figures.get, group)) for name in group}
    if math.isclose(figures["episode_return"], -figures["cost"], rel_tol=1e-6):
        idle.add("episode_return")
    for name in sorted(figures, key=_place):
        value = figures[name]
        if value is None or name in (*idle, "truncated"):
            continue
        if avoids_conflicts or not name.startswith("conflict"):
            style = "," if isinstance(value, int) else STYLES.get(name, ",.2f")
            text = format(value, ".1%" if name in SHARES else style)
            print(f"  {name:<20}{text:>14} {UNITS.get(name, '')}".rstrip())


def _place(figure: str) -> int:
    """The cost and its terms, then the warehouse's figures, then the policy's."""
    of_policy = figure in ("decisions", "illegal_actions", "hidden_share", *STYLES)
    return 0 if figure.startswith("cost") else 2 if of_policy else 1
