"""Train a policy. The same command resumes an interrupted run."""

import dataclasses
import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from rmfs_gym.agents.training.settings import Training
from rmfs_gym.cli.flags import add_env, add_json, add_options, env_keywords, given
from rmfs_gym.cli.output import output_to_stderr, print_json

RESUMES = True


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="FOLDER", default="runs/mine", help="(default: runs/mine)")
    add_json(parser)
    add_options(parser, [Training])
    add_env(parser)


def main(options: Namespace) -> None:
    from rmfs_gym.agents.training.run import Request, train
    from rmfs_gym.cli.training_flags import command_of, configs_of, flags_of
    from rmfs_gym.evaluation.contestant import Contestant

    training, keywords = Training(**given(options, [Training])), env_keywords(options)
    with output_to_stderr():
        request = Request(
            training,
            configs_of(training.sizes, keywords),
            teacher=Contestant.of("teacher", training.imitate).policy if training.imitate else None,
            command=command_of(training, keywords),
            identity=command_of(dataclasses.replace(training, steps=None), keywords),
        )
        summary = train(request, Path(options.out))
    if options.json:
        print_json("training", summary)
    else:
        # The policy brings the rules that it needs, and the baselines keep theirs.
        warehouse = {name: value for name, value in keywords.items() if value != "policy"}
        words = ["--policies", f"regret,nearest,{options.out}", *flags_of(warehouse)]
        print(f"Kept the policy of step {summary['kept_step']:,}, in {summary['policy']}")
        print(f"Compare it: rmfs-gym compare {shlex.join(words)}")
