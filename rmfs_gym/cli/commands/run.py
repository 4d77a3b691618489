"""Play one episode and print its figures."""

import dataclasses
from argparse import ArgumentParser, Namespace

from rmfs_gym.cli.flags import POLICY_HELP, add_env, add_json, add_seed, env_keywords
from rmfs_gym.cli.output import output_to_stderr, print_json
from rmfs_gym.files import check_writable
from rmfs_gym.schedule.file import save_schedule

UNITS = {"cost": "€", "distance": "m", "conflict_detour": "m"} | dict.fromkeys(
    ("makespan", "lead_time", "conflict_delay", "decision_time", "run_time"), "s"
)
STYLES = {
    "picker_utilisation": ".1%",
    "conflict_share": ".1%",
    "decision_time": ".6f",
    "run_time": ",.3f",
}


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--policy", default="regret", help=POLICY_HELP + " (default: regret)")
    add_seed(parser, "the instance's seed")
    parser.add_argument("--schedule", metavar="FILE", help="save the schedule as JSON")
    add_json(parser)
    add_env(parser)


def main(options: Namespace) -> None:
    from rmfs_gym.env.config import Config
    from rmfs_gym.env.episode import run_episode
    from rmfs_gym.env.single import RMFSEnv
    from rmfs_gym.evaluation.contestant import Contestant
    from rmfs_gym.evaluation.jobs import warm_up

    if options.schedule:
        check_writable(options.schedule)
    with output_to_stderr():
        common = Config.of(env_keywords(options))
        contestant = Contestant.of(options.policy, options.policy)
        contestant.announce_rules(common)
        env = RMFSEnv._from_config(contestant.config(common))
        warm_up(contestant.policy)
        figures = dataclasses.asdict(run_episode(env, contestant.policy, options.seed))
    if options.schedule:
        save_schedule(env.schedule(), options.schedule)
    if options.json:
        about = {"policy": options.policy, "seed": options.seed}
        print_json("result", about | {"rules": contestant.changed_rules(common)} | figures)
        return
    print(f"{options.policy} on {common.describe()}; seed {options.seed}")
    for name, value in figures.items():
        if env.view.rules.avoids_conflicts or not name.startswith("conflict"):
            text = format(value, "," if isinstance(value, int) else STYLES.get(name, ",.2f"))
            print(f"  {name:<20}{text:>14} {UNITS.get(name, '')}".rstrip())
