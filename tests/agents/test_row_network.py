"""`RowScoringPolicy` and its buffer, against the plain equations and the stock classes."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from helpers import DATA, SMALL

import rmfs_gym
from rmfs_gym import ContextExtra, ContextFeature, InputError, TaskExtra, agents, make_policy
from rmfs_gym.agents.trained import TrainedPolicy

contrib = pytest.importorskip("sb3_contrib")
buffers = pytest.importorskip("sb3_contrib.common.maskable.buffers")
torch = pytest.importorskip("torch")

OPERATIONS = "RMFS-Operations-v0"
IDS = ["RMFS-v0", "RMFS-Integrated-v0", OPERATIONS]


def new_model(env_id, width=16, buffer=None, **keywords):
    """With weights large enough for every term to matter."""
    env = rmfs_gym.make_sb3_vec_env(env_id, 6, **SMALL | keywords)
    options = {"n_steps": 24, "batch_size": 72, "n_epochs": 1, "rollout_buffer_class": buffer}
    model = contrib.MaskablePPO(
        agents.RowScoringPolicy, env, policy_kwargs={"width": width}, seed=0, **options
    )
    for parameter in model.policy.parameters():
        parameter.data.normal_(0, 0.2)
    return model


def some_decisions(model):
    """A batch of observations as tensors, from a rollout."""
    model.learn(1)
    return next(model.rollout_buffer.get()).observations


def by_the_equations(network, seen):
    """One decision's log probabilities and value, in NumPy."""
    kind = 2 if seen.get("context_extras", [0])[0] else int(seen["context"][0])
    w = {k.removeprefix("weights."): t.numpy() for k, t in network.heads[kind].state_dict().items()}
    tasks, robots, context = (
        np.concatenate([seen[key] for key in keys.split() if key in seen], -1)
        for keys in ("tasks task_extras", "robots robot_extras", "context context_extras")
    )
    legal = seen["action_mask"].astype(bool)
    rows = (tasks[legal[:-1]] - w["row_mean"]) * w["row_gain"]
    context = (context - w["context_mean"]) * w["context_gain"]
    hidden = (rows @ w["row_weights"] + context @ w["context_weights"] + w["bias"]).clip(0)
    pooled = hidden.mean(0) @ w["pool_weights"] + w["mix_bias"]
    scores = (hidden @ w["mix_weights"] + pooled).clip(0) @ w["score_weights"]
    wait = pooled.clip(0) @ w["wait_weights"] + w["wait_bias"]
    logits = np.append(scores + rows @ w["direct_weights"], wait[: int(legal[-1])])
    log_probs = np.full(len(legal), -np.inf)
    log_probs[legal] = logits - np.logaddexp.reduce(logits)
    summary = (rows @ w["critic_rows.0.weight"].T + w["critic_rows.0.bias"]).clip(0).mean(0)
    summary = np.concatenate([summary, context, robots.mean(0)])
    units = (w["critic.0.weight"] @ summary + w["critic.0.bias"]).clip(0)
    return log_probs, (w["critic.2.weight"] @ units + w["critic.2.bias"]).item()


@pytest.mark.parametrize(("env_id", "width"), list(zip(IDS, (32, 10, 16), strict=True)))
def test_compiled_code_and_torch_follow_the_equations(env_id, width):
    model = new_model(env_id, width)
    network, batch = model.policy, some_decisions(model)
    with torch.no_grad():
        actions, values, log_probs = network(batch)
        best = network(batch, deterministic=True)[0]
    learned = network.evaluate_actions(batch, actions)
    assert batch["context"][:, ContextFeature.ORDER_DECISION].any() == (env_id != "RMFS-v0")
    assert env_id != OPERATIONS or batch["context_extras"][:, ContextExtra.STORAGE_DECISION].any()
    for index, action in enumerate(actions):
        expected, value = by_the_equations(network, {k: t[index].numpy() for k, t in batch.items()})
        legal = expected[np.isfinite(expected)]
        exact = pytest.approx([value, expected[action], -np.exp(legal) @ legal], abs=1e-4)
        assert [part[index].item() for part in learned] == exact
        assert [values[index].item(), log_probs[index].item(), learned[2][index].item()] == exact
        assert expected[best[index]] == pytest.approx(expected.max(), abs=1e-4)


def test_actions_are_drawn_by_their_probabilities_within_a_stricter_mask():
    model = new_model("RMFS-v0")
    seen = {key: part[0] for key, part in model.env.reset().items()}
    mask = seen["action_mask"].astype(bool)
    chances = np.exp(by_the_equations(model.policy, seen)[0])
    mask[chances.argmax()] = False
    chances *= mask / chances[mask].sum()
    many = {key: np.repeat(part[None], 4000, 0) for key, part in seen.items()}
    actions = model.predict(many, action_masks=np.tile(mask, (4000, 1)))[0]
    assert mask[actions].all() and np.count_nonzero(chances > 0.05) > 1
    assert np.bincount(actions, minlength=len(mask)) / 4000 == pytest.approx(chances, abs=0.03)


def test_acting_follows_every_change_of_the_weights():
    model = new_model("RMFS-v0")
    network, batch = model.policy, some_decisions(model)

    def value(network):
        with torch.no_grad():
            return network.predict_values(batch)[0].item()

    first, twin, bias = value(network), copy.deepcopy(network), network.heads[0].critic[2].bias
    bias.data += 1
    assert value(network) == pytest.approx(first + 1, abs=1e-5)
    bias.data = bias.data + 1
    assert value(network) == pytest.approx(first + 2, abs=1e-5) and value(twin) == first
    network.load_state_dict(copy.deepcopy(twin.state_dict()), assign=True)
    assert value(network) == first
    with torch.no_grad():
        favourite = network(batch, deterministic=True)[0]
        weights = network.heads[0].weights
        for name in ("direct_weights", "score_weights"):
            weights[name] = torch.nn.Parameter(-weights[name])
        acted = network(batch, deterministic=True)[0]
    assert (acted != favourite).any() and (acted == network(batch, deterministic=True)[0]).all()


@pytest.mark.parametrize("option", [{"net_arch": [8]}, {"activation_fn": torch.nn.Tanh}])
def test_options_for_other_layers_are_not_dropped_silently(option, tmp_path):
    env = rmfs_gym.make_sb3_vec_env(num_envs=1, **SMALL)
    with pytest.warns(UserWarning, match=f"ignores {next(iter(option))}.*width"):
        model = contrib.MaskablePPO(agents.RowScoringPolicy, env, policy_kwargs=option)
    model.policy.save(tmp_path / "policy")
    assert agents.RowScoringPolicy.load(tmp_path / "policy").width == 16


def test_a_wait_at_a_truncation_is_not_discounted():
    from stable_baselines3.common.callbacks import BaseCallback

    expected = {}

    class Watch(BaseCallback):
        def _on_step(self):
            for env in np.flatnonzero(self.locals["dones"]):
                last = model.policy.obs_to_tensor(self.locals["infos"][env]["terminal_observation"])
                waited = self.locals["actions"][env] == model.action_space.n - 1
                value = model.policy._logits_and_values(last[0], None)[1].item()
                total = self.locals["rewards"][env] + (1 if waited else 0.5) * value
                expected[self.locals["n_steps"], env] = total, waited
            return True

    model = new_model("RMFS-v0", buffer=agents.RowBuffer, max_episode_steps=3)
    model.gamma = model.rollout_buffer.gamma = 0.5
    model.policy.heads[0].weights["wait_bias"].data += 3
    model.train = lambda: None
    returns = model.learn(1, Watch()).rollout_buffer.returns
    assert {waited for _, waited in expected.values()} == {True, False}
    for place, (total, _) in expected.items():
        assert returns[place] == pytest.approx(total, abs=1e-5)


@pytest.mark.parametrize("env_id", IDS)
def test_the_row_buffer_learns_what_a_whole_one_does(env_id):
    class WholeBuffer(buffers.MaskableDictRolloutBuffer):
        _bootstraps = ()

        def compute_returns_and_advantage(self, last_values, dones):
            agents.RowBuffer.compute_returns_and_advantage(self, last_values, dones)

    def weights(buffer, steps):
        model = new_model(env_id, buffer=buffer).learn(steps)
        return model.policy.parameters_to_vector()

    packed = weights(agents.RowBuffer, 288)
    assert packed == pytest.approx(weights(WholeBuffer, 288), abs=1e-6)
    assert packed != pytest.approx(weights(agents.RowBuffer, 0), abs=1e-4)


@pytest.mark.parametrize(("action", "stock_rates"), [(0, (0.9, 0.5)), (2, (1.0, 1.0))])
def test_advantages_are_the_stock_ones_with_waits_undiscounted(action, stock_rates):
    def returns(kind, gae_lambda, gamma):
        spaces = gym.spaces.Dict(context=gym.spaces.Box(0, 1)), gym.spaces.Discrete(3)
        buffer = kind(9, *spaces, "cpu", gae_lambda, gamma, 4)
        draw = np.random.default_rng(0).random
        buffer.actions[:], buffer.episode_starts[:] = action, draw((9, 4)) < 0.2
        buffer.rewards[:], buffer.values[:] = draw((2, 9, 4))
        buffer.compute_returns_and_advantage(torch.tensor(draw((4, 1))), np.arange(4) == 1)
        return buffer.returns

    stock = returns(buffers.MaskableDictRolloutBuffer, *stock_rates)
    assert returns(agents.RowBuffer, 0.9, 0.5) == pytest.approx(stock, abs=1e-5)


@pytest.mark.parametrize("env_id", IDS[1:])
def test_a_saved_model_and_its_export_act_alike_at_another_size(env_id, tmp_path):
    new_model(env_id, 10, agents.RowBuffer).save(tmp_path / "model.zip")
    model = contrib.MaskablePPO.load(tmp_path / "model.zip")
    TrainedPolicy([head.export() for head in model.policy.heads], {}, "").save(tmp_path / "p.json")
    exported = make_policy(tmp_path / "p.json")
    env = gym.make(env_id, **SMALL | {"robots": 6, "stations": 3, "max_tasks": 90})
    seen, terminated = env.reset(seed=0)[0], False
    while not terminated:
        action = model.predict(seen, action_masks=env.action_masks(), deterministic=True)[0]
        expected = by_the_equations(model.policy, seen)[0]
        assert expected[[action, exported(seen)]] == pytest.approx([expected.max()] * 2, abs=1e-4)
        seen, _, terminated, _, _ = env.step(action)


@pytest.mark.parametrize("buffer", [None, "RowBuffer"])
def test_entities_change_nothing(buffer):
    def weights(observation):
        model = new_model(OPERATIONS, 4, buffer and agents.RowBuffer, observation=observation)
        return model.learn(1).policy.parameters_to_vector()

    assert np.array_equal(weights("entities"), weights("features"))


def test_a_model_without_extras_leaves_storage_to_the_rule():
    model, env = new_model("RMFS-Integrated-v0"), gym.make(OPERATIONS, **SMALL)
    seen, terminated, stored = env.reset(seed=0)[0], False, []
    while not terminated:
        action = model.predict(seen)[0]
        if seen["context_extras"][ContextExtra.STORAGE_DECISION]:
            by_torch = model.policy.get_distribution(model.policy.obs_to_tensor(seen)[0]).sample()
            stored += [action, by_torch.item()]
        elif seen["task_extras"][:, TaskExtra.CHARGE].any():
            assert (
                action == env.action_space.n - 1
                or not seen["task_extras"][action, TaskExtra.CHARGE]
            )
        seen, _, terminated, _, _ = env.step(action)
    assert stored and not any(stored)
    with pytest.raises(InputError, match="reads 'task_extras'"):
        new_model(OPERATIONS).predict(gym.make("RMFS-v0").reset(seed=0)[0])


def test_a_released_model_learns_on_at_another_size():
    env = rmfs_gym.make_sb3_vec_env(num_envs=2, **SMALL | {"robots": 6, "max_tasks": 90})
    model = contrib.MaskablePPO(agents.RowScoringPolicy, env, n_steps=32, n_epochs=1)
    model.set_parameters(DATA / "maskable-ppo-0.1.0.zip")
    released = contrib.MaskablePPO.load(DATA / "maskable-ppo-0.1.0.zip").policy
    assert np.array_equal(model.policy.parameters_to_vector(), released.parameters_to_vector())
    model.learn(1)
    assert not np.array_equal(model.policy.parameters_to_vector(), released.parameters_to_vector())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda seen: seen["tasks"], "a dict with tasks"),
        (lambda seen: seen | {"tasks": seen["tasks"][:, :9]}, "26 columns"),
        (lambda seen: seen | {"tasks": seen["tasks"][:3]}, "does not go with"),
        (lambda seen: seen | {"robots": seen["robots"][0]}, "does not go with"),
        (lambda seen: seen | {"context": seen["context"] * np.nan}, "NaN"),
    ],
)
def test_an_unfit_observation_says_why(change, message):
    seen = gym.make("RMFS-v0", **SMALL).reset(seed=0)[0]
    with pytest.raises(InputError, match=message):
        new_model("RMFS-v0").predict(change(seen))
