"""The built-in dispatchers, against plain versions that read only the public view."""

import runpy

import gymnasium as gym
import numpy as np
import pytest
from cases import EVERYTHING
from helpers import ROOT
from history import DENSE, History, records

import rmfs_gym

Auctioneer = runpy.run_path(ROOT / "examples" / "view_planner.py")["Auctioneer"]


class Regretter(Auctioneer):
    """Eq. 5. Of equal regrets the lowest bid goes first, then the oldest task."""

    def __init__(self, k=None):
        self.k = k

    def assign(self, new_rows):
        while new_rows:
            bids = [sorted(self.bids(row))[: self.k] for row in new_rows]
            ranks = [(-round(sum(b) - len(b) * b[0], 5), round(b[0], 5)) for b in bids]
            super().assign([new_rows.pop(ranks.index(min(ranks)))])


class Replanner(Regretter):
    def assign(self, new_rows):
        rows = sorted([*map(self.tasks.index, self.owners), *new_rows])
        self.owners, self.ends = {}, [(time, None) for time in self.view.robots.free_at]
        super().assign(rows)


class Looker(Auctioneer):
    """Algorithm 1: the best `tree_size` tasks each start a greedy branch of that depth."""

    def __init__(self, tree_size=3):
        self.size = tree_size

    def promising(self, rows):
        return sorted(rows, key=lambda row: round(min(self.bids(row)), 5))

    def makespan(self, root, rows):
        saved = list(self.ends), dict(self.owners)
        for _ in range(min(self.size, len(rows))):
            super().assign([root])
            rows = [row for row in rows if row != root]
            root = self.promising(rows)[0] if rows else None
        makespan = max(time for time, _ in self.ends)
        self.ends, self.owners = saved
        return round(makespan, 5)

    def assign(self, new_rows):
        while new_rows:
            roots = self.promising(new_rows)[: self.size]
            best = min(roots, key=lambda root: self.makespan(root, new_rows))
            super().assign([best])
            new_rows = [row for row in new_rows if row != best]


def actions_of(policy, env, seed):
    observation, _ = env.reset(seed=seed)
    policy.reset(env)
    actions, terminated = [], False
    while not terminated:
        actions.append(policy(observation))
        observation, _, terminated, _, _ = env.step(actions[-1])
    return actions


@pytest.mark.parametrize(
    "keywords",
    [
        {"orders": 40},
        DENSE | {"pick_time_cv": 0},
        DENSE | {"lanes": "bidirectional", "order_rule": "policy", "max_tasks": 5},
        DENSE | {"pick_time_cv": 1, "order_rate": 600, "dispatch_period": 3, "speed": 0.7},
        EVERYTHING,
        EVERYTHING | {"station_to_station": True, "hide_unreleased": True},
        DENSE | {"allow_wait": False},
    ],
)
def test_example_planner_plays_exactly_like_ssia(keywords):
    env = gym.make("RMFS-v0", **keywords)
    for seed in range(2):
        built_in = actions_of(rmfs_gym.make_policy("ssia"), env, seed)
        assert actions_of(Auctioneer(), env, seed) == built_in


@pytest.mark.parametrize(
    ("name", "plain", "parameters"),
    [
        ("regret", Regretter, {}),
        ("regret", Regretter, {"k": 3}),
        ("regret-replan", Replanner, {}),
        ("lookahead", Looker, {}),
    ],
)
def test_equation_5_and_algorithm_1_play_like_their_plain_versions(name, plain, parameters):
    env = gym.make("RMFS-v0", **DENSE | {"orders": 20, "robots": 4})
    built_in = actions_of(rmfs_gym.make_policy(name, **parameters), env, 0)
    assert actions_of(plain(**parameters), env, 0) == built_in


@pytest.mark.parametrize("pod_rule", ["auction", "policy"])
@pytest.mark.parametrize("name", ["fifo", "nearest", "paper"])
def test_rule_without_a_plan_takes_the_row_that_it_is_named_for(name, pod_rule):
    env, policy = gym.make("RMFS-v0", **DENSE, pod_rule=pod_rule), rmfs_gym.make_policy(name)
    policy.reset(env)
    history = History(env, 0, lambda _, observation: policy(observation))
    for moment in history.moments:
        rows, robots = records(moment.tasks), records(moment.robots)
        wins = moment.observation["tasks"][:, rmfs_gym.TaskFeature.WINS_AUCTION]
        bids = {
            place: [
                robot.free_at + history.roads.empty(robot.pod, row.pod) * history.step_time
                for robot in robots
            ]
            for place, row in enumerate(rows)
            if row.legal and wins[place]
        }
        by_age = sorted(bids, key=lambda place: rows[place].since)
        nearest = min(bids, key=lambda place: bids[place][moment.robot])
        won = [place for place in by_age if bids[place][moment.robot] == np.min(bids[place])]
        expected = {"fifo": by_age[0], "nearest": nearest, "paper": [*won, nearest][0]}
        assert moment.action == expected[name]
