"""Write a policy's episodes as a Minari data set."""

import dataclasses
import os
from argparse import ArgumentParser, Namespace
from statistics import fmean
from typing import Any

from rmfs_gym import __version__
from rmfs_gym.cli.flags import (
    ENV_GROUPS,
    POLICY_HELP,
    add_env,
    add_seed,
    add_step_limit,
    flag_keywords,
    whole,
)
from rmfs_gym.cli.output import output_to_stderr
from rmfs_gym.errors import import_extra, whole_number
from rmfs_gym.terminal import folded, terminal_width


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--policy", default="regret", help=POLICY_HELP + " (default: regret)")
    parser.add_argument(
        "--dataset",
        required=True,
        metavar="ID",
        help="such as rmfs/regret-v0; it goes under MINARI_DATASETS_PATH, or ~/.minari/datasets",
    )
    parser.add_argument("--episodes", type=whole, default=10, help="how many (default: 10)")
    add_seed(parser, "the first episode's seed; the others count on from it")
    add_step_limit(parser)
    add_env(parser)


def main(options: Namespace) -> None:
    for module in ("minari", "h5py"):
        import_extra(module, "minari")
    import gymnasium as gym

    from rmfs_gym.adapters.minari_data import EpisodeRecorder, folder_of, new_dataset
    from rmfs_gym.env.episode import run_episode
    from rmfs_gym.evaluation.contestant import Contestant
    from rmfs_gym.evaluation.ids import spec_of
    from rmfs_gym.evaluation.running.env_factory import EnvFactory
    from rmfs_gym.progress import progress_bar

    first = whole_number("seed", options.seed, 0, 2**62)
    seeds = range(first, first + whole_number("episodes", options.episodes, 1, 10**7))
    folder, results = folder_of(options.dataset), []
    with output_to_stderr():
        keywords = _with_absolute_paths(flag_keywords(options))
        factory = EnvFactory.of(options.env, keywords, options.max_episode_steps)
        contestant = Contestant.of(options.policy, options.policy)
        contestant.announce_rules(factory.config)
        keywords |= contestant.changed_rules(factory.config.rules)
        env = gym.make(spec_of(options.env), factory.max_episode_steps, **keywords)
        # Inside the policy's own wrappers, so that the data fits the env which Minari remakes.
        recorder = EpisodeRecorder(env)
        wrapped = contestant.wrap(recorder)
        what = f"{options.policy} on {factory.describe()}; seeds {seeds[0]} to {seeds[-1]}"
        about = {
            "algorithm_name": options.policy,
            "description": f"{what}; rmfs-gym {__version__}",
            "requirements": ["rmfs-gym"],
        }
        with (
            new_dataset(options.dataset, env, about) as storage,
            progress_bar("episodes", len(seeds)) as show,
        ):
            for index, seed in enumerate(seeds):
                results.append(run_episode(wrapped, contestant.policy, seed))
                storage.update_episodes([recorder.episode()])
                storage.update_episode_metadata([_figures(results[-1])], [index])
                show(index + 1)
    steps, cost = sum(result.decisions for result in results), fmean(r.cost for r in results)
    summary = f"{what}\n{steps:,} steps, at a mean cost of {cost:.2f} € an episode, are in {folder}"
    print(*folded(summary, terminal_width()), sep="\n")
    print(f'Open them with minari.load_dataset("{options.dataset}")')


def _with_absolute_paths(keywords: dict[str, Any]) -> dict[str, Any]:
    """The data set names its env's files, and is opened from any folder."""
    fields = (field for group in ENV_GROUPS for field in dataclasses.fields(group))
    files = {"instance", *(field.name for field in fields if field.metadata["kind"] is os.PathLike)}

    def absolute(value: Any) -> Any:
        return list(map(absolute, value)) if isinstance(value, list) else os.path.abspath(value)

    return keywords | {name: absolute(keywords[name]) for name in files if keywords.get(name)}


def _figures(result: Any) -> dict[str, Any]:
    return {name: value for name, value in dataclasses.asdict(result).items() if value is not None}
