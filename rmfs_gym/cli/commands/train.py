"""Train a policy. The same command resumes an interrupted run."""

import dataclasses
import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from rmfs_gym.agents.training.settings import Training
from rmfs_gym.cli.flags import add_env, add_json, add_options, env_keywords, flag_keywords, given
from rmfs_gym.cli.output import output_to_stderr, print_json
from rmfs_gym.registration import DEFAULT_ID

RESUMES = True
EXAMPLE = """
rmfs-gym train --env RMFS-Integrated-v0 --out runs/mine
rmfs-gym compare --env RMFS-Integrated-v0 --policies priority,runs/mine
"""


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="FOLDER", default="runs/mine", help="(default: runs/mine)")
    add_json(parser)
    add_options(parser, [Training])
    add_env(parser)


def main(options: Namespace) -> None:
    from rmfs_gym.agents.training.run import TrainingRequest, train
    from rmfs_gym.cli.training_flags import command_of, flags_of, mix_of
    from rmfs_gym.env.config import Config
    from rmfs_gym.estimates import Estimate
    from rmfs_gym.evaluation.contestant import Contestant

    training, keywords = Training(**given(options, [Training])), env_keywords(options)
    with output_to_stderr():
        mix = mix_of(training.sizes, keywords)
        request = TrainingRequest(
            training,
            [Config.of(each) for each in mix],
            {name for each in mix for name in each},
            teacher=Contestant.of("teacher", training.imitate).policy if training.imitate else None,
            command=command_of(training, keywords),
            identity=command_of(dataclasses.replace(training, steps=None), keywords),
        )
        summary = train(request, Path(options.out))
    if options.json:
        print_json("training", summary)
        return
    nearest, priority = (Estimate(**summary["against"][name]) for name in ("nearest", "priority"))
    flags = {"policies": f"priority,nearest,{options.out}"}
    if options.env != DEFAULT_ID:
        flags["env"] = options.env
    if training.sizes:
        flags["sizes"] = training.sizes
    print(f"Kept the policy of step {summary['kept_step']:,}, in {summary['policy']}")
    print(
        f"In validation: {nearest.percent()} against nearest, {priority.percent()} against priority"
    )
    print("Test it on other instances:")
    print(f"  rmfs-gym compare {shlex.join(flags_of(flags | flag_keywords(options)))}")
