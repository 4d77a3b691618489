"""Running without the compiler."""

from helpers import python

EPISODES = """
import hashlib, gymnasium as gym, rmfs_gym
for env_id, name in [("RMFS-v0", "regret"), ("RMFS-v0", "lookahead"),
                     ("RMFS-Bidirectional-v0", "learned"), ("RMFS-Integrated-v0", "integrated")]:
    env = gym.make(env_id, orders=14, robots=6, aisles=2, cross_aisles=1, pick_time_cv=0.3,
                   order_rate=900)
    policy, digest = rmfs_gym.make_policy(name), hashlib.sha256()
    observation, done = env.reset(seed=1)[0], False
    policy.reset(env)
    while not done:
        observation, reward, done, _, info = env.step(policy(observation))
        digest.update(b"".join(part.tobytes() for part in observation.values()))
    print(name, float(info["cost"]), digest.hexdigest())
print(gym.make_vec("RMFS-v0", num_envs=2, aisles=2, cross_aisles=1).reset(seed=0)[0]["tasks"].sum())
"""


def test_results_are_equal_without_the_compiler():
    plain = python("-W", "error", "-c", EPISODES, NUMBA_DISABLE_JIT="1")
    assert plain == python("-c", EPISODES)
