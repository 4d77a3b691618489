"""The search `rollout`."""

import gymnasium as gym
import numpy as np
import pytest
from helpers import SMALL, play, random_legal

import rmfs_gym
from rmfs_gym import InputError, make_policy
from rmfs_gym.agents.search import walkers

MEDIUM = SMALL | {"orders": 30}
CHANCES = {
    "pick times": {"pick_time_cv": 1},
    "arrivals": {"order_rate": 900},
    "backlog": {"backlog": 2},
    "failures": {"failure_interval": 200, "repair_time": 60},
    "storage": {"pod_fill": 0.7, "storage_rule": "random"},
}


@pytest.mark.parametrize("base", ["learned", "integrated-v0", "priority", "regret", "nearest"])
def test_more_budget_is_never_worse_and_starts_at_the_base(base):
    env = gym.make("RMFS-v0", **MEDIUM, **getattr(make_policy(base), "rules", {}))
    results = [play(env, "rollout", base=base, budget=budget)[0] for budget in (1, 3, 8, 30)]
    costs = [result.cost for result in results]
    assert costs[0] == play(env, base)[0].cost
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < costs[0]
    assert not any(result.illegal_actions for result in results)


def test_search_gains_much_on_its_base():
    comparison = rmfs_gym.compare(["learned", "rollout"], episodes=4, orders=50, robots=6)
    assert comparison.gap("rollout").mean < -0.04


@pytest.mark.parametrize("keywords", [{}, {"pick_time_cv": 0.5}], ids=["plans", "samples"])
def test_results_repeat_and_keep_to_the_budget(keywords, monkeypatch):
    steps, walk = [], walkers.walk
    monkeypatch.setattr(walkers, "walk", lambda *given: steps.append(walk(*given)) or steps[-1])
    env, policy = gym.make("RMFS-v0", **MEDIUM, **keywords), make_policy("rollout", budget=200)
    first = rmfs_gym.run_episode(env, policy, 1)
    assert 20 * first.decisions < sum(steps) < 220 * first.decisions
    assert rmfs_gym.run_episode(env, policy, 1).cost == first.cost


def first_actions(keywords, **parameters):
    """In each state of an episode, the action under two different futures."""
    env = gym.make("RMFS-v0", **MEDIUM, **keywords).unwrapped
    observation, _ = env.reset(seed=2)
    base, pairs = make_policy("learned"), []
    for _ in range(15):
        pairs.append([])
        for seed in (1, 2):
            policy = make_policy("rollout", **parameters)
            policy.reset(env.fork(seed))
            pairs[-1].append(policy(observation))
        observation = env.step(base(observation))[0]
    return np.array(pairs)


@pytest.mark.parametrize("chance", CHANCES)
def test_hidden_draws_change_no_action(chance, monkeypatch):
    # So that even a slight difference between futures would decide.
    monkeypatch.setattr("rmfs_gym.agents.search.sampling.REACH", 100)
    monkeypatch.setattr("rmfs_gym.agents.search.sampling.LEAD_WORTH", 0)
    fair = first_actions(CHANCES[chance], budget=800)
    assert (fair[:, 0] == fair[:, 1]).all()


def test_hindsight_uses_the_hidden_draws_and_says_so():
    peeking = first_actions(CHANCES["pick times"], budget=30, hindsight=True)
    assert (peeking[:, 0] != peeking[:, 1]).any()
    assert make_policy("rollout", hindsight=True).offline
    assert not make_policy("rollout").offline


@pytest.mark.parametrize("base", ["learned", "regret"])
@pytest.mark.parametrize("keywords", [{}, {"order_rate": 900}], ids=["plans", "samples"])
def test_search_goes_on_when_other_actions_are_taken(base, keywords):
    env, policy = (
        gym.make("RMFS-v0", **SMALL, **keywords),
        make_policy("rollout", base=base, budget=25),
    )
    observation, _ = env.reset(seed=0)
    policy.reset(env)
    generator, done = np.random.default_rng(0), False
    while not done:
        action = policy(observation)
        assert observation["action_mask"][action]
        action = random_legal(observation, generator) if generator.random() < 0.3 else action
        observation, _, done, _, _ = env.step(action)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"budget": 0}, "budget must be"),
        ({"hindsight": "maybe"}, "true or false"),
        ({"base": "memetic"}, "online policy"),
        ({"base": "rollout"}, "online policy"),
        ({"base": "nobody"}, "unknown policy"),
    ],
)
def test_bad_parameter_says_why(parameters, message):
    with pytest.raises(InputError, match=message):
        make_policy("rollout", **parameters)


def bursts(rng, skus):
    times = np.sort(rng.uniform(0, 300, SMALL["orders"]))
    return [{"skus": [int(rng.integers(skus))], "release": float(time)} for time in times]


def test_a_users_demand_is_drawn_anew():
    env = gym.make("RMFS-v0", **SMALL, demand=bursts).unwrapped
    observation, _ = env.reset(seed=0)
    guide = walkers.new_guide(make_policy("learned"), env.simulation()[1])
    walker = walkers.Walker(guide, env, observation)
    walker.redraw(5)
    true, forked = (each.simulation()[0].drawn_orders["release"] for each in (env, env.fork(5)))
    assert walker.sim.drawn_orders["release"].tolist() == forked.tolist() != true.tolist()


@pytest.mark.parametrize("env_id", ["RMFS-Flat-v0", "RMFS-Day-v0"])
@pytest.mark.parametrize("base", ["priority", "learned"])
def test_a_budget_of_one_plays_as_the_base_on_flat_envs_and_days(env_id, base):
    env = gym.make(env_id, orders=20, **make_policy(base).rules)
    assert (
        play(env, "rollout", base=base, budget=1, hindsight=True)[0].cost == play(env, base)[0].cost
    )


def test_a_walk_goes_on_when_its_trail_is_full():
    env = gym.make("RMFS-v0", **SMALL | {"orders": 4500, "backlog": 9}).unwrapped
    base, observation = make_policy("priority"), env.reset(seed=0)[0]
    walker = walkers.Walker(walkers.new_guide(base, env.simulation()[1]), env, observation)
    actions = walker.walk(walkers.ALL_LINES)["action"].tolist()
    assert rmfs_gym.run_episode(env, base, 0).cost == pytest.approx(walker.estimate())
    assert actions == env.actions and len(actions) > walkers.TRAIL_STEPS
