"""Renews the curves that ship with the benchmark of learning.

    python benchmarks/release/curves.py              # everything; six hours of one core
    python benchmarks/release/curves.py --missing    # only the curves that do not ship
    python benchmarks/release/curves.py --envs RMFS-v0 --learners sb3-ppo,sb3-dqn

An interrupted call resumes. What is not trained again is kept, and a learner with a failed run is
not saved.
"""

import argparse
import logging
import sys
from functools import partial
from pathlib import Path

import numpy as np
import torch

from rmfs_gym.agents.training.learners import training_steps
from rmfs_gym.agents.training.settings import DEFAULT_STEPS
from rmfs_gym.cli.flags import whole
from rmfs_gym.evaluation.ids import import_attribute
from rmfs_gym.evaluation.learning.entry import RUNS, STEPS, benchmark_learner
from rmfs_gym.evaluation.learning.method import FOLDER, Method, load_curves, save_curves

ENVS = ("RMFS-v0", "RMFS-Integrated-v0", "RMFS-Operations-v0", "RMFS-Day-v0")
EXAMPLES = Path(__file__).parents[2] / "examples"
# The learners among the examples.
STOCK = {"sb3-ppo": "ppo", "sb3-dqn": "dqn"}
OWN = {"ppo.py": "ppo:learner", "entity_network.py": "entity_network:learner"}


def stock(make_envs, steps, seed, name):
    """It hands in the network's layers in NumPy, which play ten times as fast as `predict`."""
    torch.distributions.Distribution.set_default_validate_args(False)
    for network in import_attribute(f"stock_learners:{name}")(make_envs, steps, seed):
        is_dqn = hasattr(network, "q_net")
        parts = (
            network.q_net.q_net
            if is_dqn
            else [*network.mlp_extractor.policy_net, network.action_net]
        )
        layers = [[w.detach().numpy().copy() for w in part.parameters()] for part in parts[::2]]
        yield Greedy(layers, is_dqn)


class Greedy:
    def __init__(self, layers, has_relu):
        self.layers, self.has_relu = layers, has_relu

    def __call__(self, values):
        for weights, bias in self.layers:
            sums = weights @ values + bias
            values = np.maximum(sums, 0) if self.has_relu else np.tanh(sums)
        return int(sums.argmax())


def trained(make_envs, steps, seed, method):
    """`train` steps simulations of its own, so each update is paid for once it is made."""
    budget = make_envs.budget
    for used, policy in training_steps(method, make_envs.keywords, steps, seed):
        budget.spend(used - budget.used)
        make_envs.shapes_itself = method == "ppo"
        yield policy


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    sys.path.insert(0, str(EXAMPLES))
    known = {label: partial(stock, name=name) for label, name in STOCK.items()} | OWN
    known |= {f"train-{name}": partial(trained, method=name) for name in DEFAULT_STEPS}
    parser.add_argument("--envs", default=",".join(ENVS))
    parser.add_argument("--learners", default=",".join(known), help="(default: %(default)s)")
    parser.add_argument("--missing", action="store_true", help="keep the curves that ship")
    parser.add_argument("--runs", type=whole, default=RUNS)
    parser.add_argument("--steps", type=whole, default=STEPS)
    parser.add_argument("--workers", type=whole, help="(default: all cores)")
    parser.add_argument("--ray-address")
    parser.add_argument("--work", type=Path, default="build/curves", help="to resume from")
    parser.add_argument("--to", type=Path, default=FOLDER, help="(default: into the package)")
    options = parser.parse_args()
    logging.basicConfig(format="%(message)s")
    if unknown := set(options.learners.split(",")) - set(known):
        parser.error(f"no learner {unknown.pop()}: use {', '.join(known)}")
    has_failed = False
    for env_id in options.envs.split(","):
        kept = load_curves(env_id, options.to) if options.missing else {}
        for name in (name for name in options.learners.split(",") if name not in kept):
            report = benchmark_learner(
                {name: known[name]},
                *(env_id, options.runs, options.steps),
                workers=options.workers,
                ray_address=options.ray_address,
                out=options.work / env_id / name,
                progress=sys.stderr.isatty(),
            )
            if report.failures:
                has_failed = True
                continue
            method = Method.from_dict(report.to_dict()["learners"][name])
            save_curves(env_id, load_curves(env_id, options.to) | {name: method}, options.to)
            print(f"{env_id}: {name} ends at {report.gap().percent()}", flush=True)
    sys.exit(has_failed)


if __name__ == "__main__":
    main()
