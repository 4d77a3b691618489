"""The memetic search: its genes against the schedule, and its generations against a record."""

import numpy as np
import pytest
from helpers import SMALL, decisions, play

from rmfs_gym import RMFSEnv, make_policy
from rmfs_gym.baselines import memetic
from rmfs_gym.baselines.memetic_decoder import EXTRA_LINE, FADE_SECONDS, guided_action

KEYWORDS = SMALL | {"order_rule": "policy", "pod_rule": "policy", "skus": 60, "order_capacity": 2}


@pytest.fixture(scope="module")
def played():
    policy = make_policy("memetic", population=6, elite=2, idle_generations=1)
    return policy, play(RMFSEnv(**KEYWORDS), policy, 2)[1]


def test_the_best_genes_are_what_the_schedule_does(played):
    policy, schedule = played
    orders = [(order["station"], pytest.approx(order["start"])) for order in schedule["orders"]]
    assert policy._best.orders.tolist() == orders
    picks = sorted((pick["pod"], pick["robot"]) for pick in schedule["picks"])
    assert sorted(policy._best.lines.tolist()) == picks


def test_genes_pull_towards_their_stations_pods_and_robots(played):
    search, env, pulled = played[0]._search, RMFSEnv(**KEYWORDS), 0
    env.reset(seed=2)
    orders, lines = search.decoder.orders, search.decoder.lines
    for _ in decisions(env, 2):
        sim, view = env.simulation(False)[0], env.view
        rows, scores = view.tasks, sim.rows["saving"][: len(view.tasks)].astype(float)
        if view.is_order_decision:
            wait = (orders["start"][rows.order] - view.time).clip(0)
            pulls = (orders["station"][rows.order] == rows.station) / (1 + wait / FADE_SECONDS)
        else:
            here = view.robots.pod[view.robot]
            scores += EXTRA_LINE * rows.lines - [view.empty_distance(here, pod) for pod in rows.pod]
            open_lines = [(view.lines.station == s) & (view.lines.task < 0) for s in rows.station]
            genes = [set(lines[: len(own)][own].tolist()) for own in open_lines]
            pulls = [
                ((pod, view.robot) in own) / 2 + any(pod == other for other, _ in own) / 2
                for pod, own in zip(rows.pod, genes, strict=True)
            ]
        for pull in (0.0, 17.0, 60.0):
            wanted = scores + pull * np.array(pulls)
            assert wanted[guided_action(sim, search.decoder, pull, 0.0)] == pytest.approx(
                wanted.max()
            )
        pulled += wanted.argmax() != scores.argmax()
    assert pulled > 3


def test_generations_keep_their_elite_and_end_after_so_many_without_a_gain(monkeypatch):
    decoded, parents, search = [], [], memetic.Search
    decode, breed = search._decode, search._breed

    def noted_decode(self, *how):
        decoded.append((how, decode(self, *how)))
        return decoded[-1][1]

    monkeypatch.setattr(search, "_decode", noted_decode)
    monkeypatch.setattr(search, "_breed", lambda self, p: parents.append(p) or breed(self, p))
    policy = make_policy("memetic", population=7, elite=2, idle_generations=3)
    result = play(RMFSEnv(**KEYWORDS), policy, 2)[0]
    assert [how for how, _ in decoded[:7]] == [(0, 0, 0), *[(0, 0, memetic.NOISE)] * 6]
    kept, pulls, noises = np.transpose([how for how, _ in decoded[7:]])
    assert set(noises) == {memetic.NOISE} and kept.min() == 0 < kept.max()
    assert 0 < pulls.min() < 0.1 * memetic.PULL < 0.9 * memetic.PULL < pulls.max() < memetic.PULL
    # Each child is bred once and then searched around, and the best of those five lives on.
    costs = [individual.cost for _, individual in decoded]
    children = np.reshape(costs[7:], (-1, 5, 1 + memetic.LOCAL_SEARCH_TRIES)).min(axis=2)
    generations = [sorted(costs[:7])]
    for born in children:
        generations.append(sorted([*generations[-1][:2], *born]))
    assert [[each.cost for each in p] for p in parents[::5]] == generations[:-1]
    best = [generation[0] for generation in generations]
    assert best[-5] > best[-4] == best[-1] == pytest.approx(result.cost)


def test_a_child_begins_as_one_parent_and_has_the_genes_of_another(played, monkeypatch):
    search, seen = played[0]._search, []
    parents = [search._decode(0, 0.0, 50.0) for _ in range(4)]

    def noted(first):
        pods = search.decoder.lines["pod"]
        second = np.argmax([(pods == parent.lines["pod"]).sum() for parent in parents])
        assert ((pods == parents[second].lines["pod"]) | (pods == -1)).all()
        seen.append(([p is first for p in parents].index(True), second, np.mean(pods == -1)))

    before = search.decoder.orders.copy(), search.decoder.lines.copy()
    child = search._continue(parents[0])
    assert child.states[0] == parents[0].states[0] and child.actions[0] == parents[0].actions[0]
    monkeypatch.setattr(search, "_continue", noted)
    for _ in range(600):
        search._breed(parents)
    search.load(*before)
    first, second, mutated = np.transpose(seen)
    for ranks in (first, second):  # the better of two
        shares = np.bincount(ranks.astype(int)) / 600
        assert shares == pytest.approx(np.array([7, 5, 3, 1]) / 16, abs=0.06)
    assert mutated.mean() == pytest.approx(0.092, abs=0.01)


def test_exactly_the_kept_actions_are_repeated(played):
    search = played[0]._search
    before = search.decoder.orders.copy(), search.decoder.lines.copy()
    greedy, wild = search._decode(0, 0.0, 0.0), search._decode(0, 0.0, 500.0)
    parting = np.flatnonzero(greedy.actions[:9] != wild.actions[:9])[0]
    for kept, like in ((parting, greedy), (parting + 1, wild)):
        search.decoder.actions[: len(wild.actions)] = wild.actions
        actions = search._decode(kept, 0.0, 0.0).actions
        assert actions[: parting + 1].tolist() == like.actions[: parting + 1].tolist()
    search.load(*before)
