import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from helpers import DATA, SMALL, SMALL_FLAGS, python

import rmfs_gym
from rmfs_gym import InputError, make_policy
from rmfs_gym.agents import training
from rmfs_gym.agents.trained import SHIPPED, TrainedPolicy


@pytest.mark.parametrize(
    ("policy", "baseline", "margin"),
    [("ppo", "nearest", 0), ("learned", "nearest", 0.02), ("integrated", "regret", 0.15)],
)
def test_shipped_policy_beats_its_baseline(policy, baseline, margin):
    gap = rmfs_gym.compare([baseline, policy], episodes=40, seed=500).gap(policy)
    assert gap.mean + gap.margin < -margin
    assert (SHIPPED / f"{policy}.json").stat().st_size < 1_000_000
    assert make_policy(policy).command.startswith("rmfs-gym train")


def test_trained_policy_needs_only_the_observation_and_no_torch():
    code = (
        "import sys, gymnasium as gym, rmfs_gym\n"
        "observation, _ = gym.make('RMFS-v0').reset(seed=0)\n"
        "print(observation['action_mask'][rmfs_gym.make_policy('learned')(observation)], "
        "'torch' in sys.modules)"
    )
    assert python("-c", code).split() == ["1", "False"]


def stored_policy(tmp_path, change):
    document = json.loads((DATA / "policy-1.json").read_text())
    change(document)
    (tmp_path / "p.json").write_text(json.dumps(document))
    return make_policy(tmp_path / "p.json")


def test_features_are_matched_by_name(tmp_path):
    def reverse(document):
        head = document["heads"]["task"]
        for part in (document["task_features"], head["row_weights"], head["direct_weights"]):
            part.reverse()

    original, reordered = make_policy(DATA / "policy-1.json"), stored_policy(tmp_path, reverse)
    assert all(np.array_equal(w, reordered.heads[0][k]) for k, w in original.heads[0].items())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d["task_features"].__setitem__(0, "colour"), "feature 'colour'"),
        (lambda d: d["heads"]["task"]["mix_weights"].pop(), "mix_weights must be"),
        (lambda d: d["heads"]["task"].update(wait_bias=[float("nan")]), "finite"),
        (lambda d: d.update(format=2), "upgrade"),
        (lambda d: d.update(rules={"gravity": 1}), "unknown rule"),
        (lambda d: d.pop("heads"), "lacks the field"),
    ],
)
def test_unfit_policy_file_says_why(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        stored_policy(tmp_path, change)


def test_policy_on_the_wrong_env_says_why():
    with pytest.raises(InputError, match="order_rule='policy'"):
        make_policy("integrated").reset(gym.make("RMFS-v0"))
    with pytest.raises(InputError, match="pod_rule='auction'"):
        make_policy("learned").reset(gym.make("RMFS-Integrated-v0"))
    with pytest.raises(InputError, match="unchanged observation"):
        make_policy("learned")(gym.make_vec("RMFS-v0", num_envs=2).reset(seed=0)[0])


@pytest.mark.parametrize("width", [10, 32])
def test_exported_network_acts_as_the_torch_one_at_another_size(width, tmp_path):
    contrib = pytest.importorskip("sb3_contrib")
    from rmfs_gym.agents import RowScoringPolicy

    small, large = (gym.make("RMFS-Integrated-v0", **size) for size in (SMALL, {"orders": 30}))
    model = contrib.MaskablePPO(RowScoringPolicy, small, policy_kwargs={"width": width}, seed=0)
    network = RowScoringPolicy(
        large.observation_space, large.action_space, lambda _: 0, width=width
    )
    network.load_state_dict(model.policy.state_dict())
    TrainedPolicy([head.export() for head in network.heads], {}, "").save(tmp_path / "p.json")
    policy = make_policy(tmp_path / "p.json")
    observation, terminated = large.reset(seed=0)[0], False
    while not terminated:
        action = policy(observation)
        logits = network.get_distribution(network.obs_to_tensor(observation)[0]).distribution.logits
        assert logits[0, action].item() == pytest.approx(logits.max().item(), abs=1e-5)
        observation, _, terminated, _, _ = large.step(action)


def test_shaped_rewards_differ_from_the_cost_by_a_constant_of_the_instance():
    pytest.importorskip("sb3_contrib")
    from rmfs_gym.agents import ShapedReward

    def surplus(choose):
        env = ShapedReward(rmfs_gym.make_sb3_vec_env(num_envs=1, **SMALL))
        env.seed(0)
        observation, total, done = env.reset(), 0.0, [False]
        while not done[0]:
            action = np.flatnonzero(observation["action_mask"][0])[[choose]]
            observation, rewards, done, infos = env.step(action)
            total += rewards[0]
        return total + infos[0]["cost"], infos[0]["cost"]

    (first, cost), (last, other_cost) = surplus(0), surplus(-1)
    assert cost != other_cost and first == pytest.approx(last, abs=1e-3)


@pytest.mark.parametrize(("action", "stock_rates"), [(0, (0.9, 0.5)), (2, (1.0, 1.0))])
def test_advantages_are_the_stock_ones_with_waits_undiscounted(action, stock_rates):
    buffers = pytest.importorskip("sb3_contrib.common.maskable.buffers")
    import torch

    from rmfs_gym.agents.advantages import UndiscountedWaitBuffer

    def returns(kind, gae_lambda, gamma):
        spaces = gym.spaces.Dict(context=gym.spaces.Box(0, 1)), gym.spaces.Discrete(3)
        buffer = kind(9, *spaces, "cpu", gae_lambda, gamma, 4)
        draw = np.random.default_rng(0).random
        buffer.actions[:], buffer.episode_starts[:] = action, draw((9, 4)) < 0.2
        buffer.rewards[:], buffer.values[:] = draw((2, 9, 4))
        buffer.compute_returns_and_advantage(torch.tensor(draw((4, 1))), np.arange(4) == 1)
        return buffer.returns

    stock = returns(buffers.MaskableDictRolloutBuffer, *stock_rates)
    assert returns(UndiscountedWaitBuffer, 0.9, 0.5) == pytest.approx(stock, abs=1e-5)


@pytest.mark.parametrize(
    "flags", ["--steps 60000", "--steps 40000 --shaping", "--steps 1 --imitate regret-replan"]
)
def test_ppo_training_improves_a_policy(cli, flags):
    pytest.importorskip("sb3_contrib")
    code, out, _ = cli(f"train --orders 60 --robots 6 --validation-episodes 16 --json {flags}")
    summary = json.loads(out)
    assert code == 0 and summary["gap"] < 0
    assert "imitate" in flags or summary["curve"][-1][1] < summary["curve"][0][1] - 0.03
    assert Path("runs/mine/curve.png").exists() and any(Path("runs/mine/tensorboard").iterdir())
    assert cli(f"run --policy runs/mine {SMALL_FLAGS}")[0] == 0


def test_evolution_improves_a_policy(cli):
    flags = "--env RMFS-Integrated-v0 --sizes 40/2/3,40/3/6 --validation-episodes 16"
    curve = json.loads(cli(f"train --method evolution --steps 200000 --json {flags}")[1])["curve"]
    assert curve[-1][1] < curve[0][1] - 0.01


@pytest.mark.parametrize("method", ["evolution", "ppo"])
def test_interrupted_training_resumes(cli, monkeypatch, method):
    if method == "ppo":
        pytest.importorskip("sb3_contrib")
    command = f"train --method {method} --steps 9000 {SMALL_FLAGS} --validation-episodes 2 --json"
    validate = training.Run.validate

    def interrupt(run):
        validate(run)
        if run.learner.steps:
            interrupt.state = {name: part.copy() for name, part in run.learner.state().items()}
            raise KeyboardInterrupt

    def check_restored(run):
        state = run.learner.state()
        assert all(np.array_equal(state[name], part) for name, part in interrupt.state.items())
        raise KeyboardInterrupt

    for name, stand_in in (("validate", interrupt), ("is_validation_due", check_restored)):
        with monkeypatch.context() as patch:
            patch.setattr(training.Run, name, stand_in)
            assert cli(command)[0] == 130
    assert json.loads(cli(command)[1])["steps"] >= 9000
    code, _, errors = cli(f"{command} --seed 1")
    assert code == 2 and "holds another run" in errors
