"""`rmfs-gym compile` compiles the declared types, and the package uses no others."""

import numba
import pytest
from helpers import python

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

COMPILE_TOY = """
from rmfs_gym.cli import main
from rmfs_gym.cli.commands import compile
compile.all_entries = lambda: [total, discount, bill]
sys.exit(main(["compile"]))
"""
VAGUE = """
from rmfs_gym.cli.commands.compile import all_entries
entries = all_entries()
assert len(entries) > 50
print(*(f"{entry.__module__}.{entry.__name__}" for entry in entries if not entry.variants))
"""
PLAIN_EPISODE = """
import gymnasium as gym, rmfs_gym
from rmfs_gym.compiled.entries import ENTRIES
rmfs_gym.run_episode(gym.make("RMFS-v0", orders=40), rmfs_gym.make_policy("nearest"), seed=0)
print(*{entry.__module__.split(".")[2] for entry in ENTRIES if entry.results and not entry.is_core})
"""
TOUR = """
import contextlib, importlib.util, io, gymnasium as gym, rmfs_gym
from rmfs_gym.cli import main
from rmfs_gym.compiled.entries import ENTRIES
from rmfs_gym.errors import MissingExtraError
from rmfs_gym.evaluation.policies.names import BUILT_IN
from rmfs_gym.registration import IDS

for env_id in IDS:
    for options in ({}, {"observation": "entities"}, {"observation": "flat", "candidates": 4}):
        env = gym.make(env_id, orders=6, **options)
        env.reset(seed=0), env.step(0), env.unwrapped.action_masks()
        env.unwrapped.fork(1), env.reset()
        for threads in (1, 2):
            envs = gym.make_vec(env_id, 2, orders=6, threads=threads, **options)
            envs.reset(seed=0), envs.step([0, 0]), envs.call("action_masks"), envs.close()
for name in BUILT_IN:
    with contextlib.suppress(MissingExtraError):
        policy = rmfs_gym.make_policy(name)
        size = {"orders": 4, "robots": 3, "stations": 2, "aisles": 3, "cross_aisles": 1}
        env = gym.make("RMFS-v0", **size | policy.rules)
        rmfs_gym.run_episode(env, policy, seed=0), env.unwrapped.schedule()
for method in ("evolution --workers 1", "actor-critic", "ppo --envs 2"):
    if "ppo" not in method or importlib.util.find_spec("sb3_contrib"):
        flags = f"--steps 1 --orders 4 --validation-episodes 2 --out {method[:3]} --method {method}"
        with contextlib.redirect_stdout(io.StringIO()):
            assert not main(["train", *flags.split()])
assert sum(bool(entry.results) for entry in ENTRIES) > 40
print(*((e.__name__, args) for e in ENTRIES for args in e.results if args not in e.variants))
"""


def test_nothing_compiles_or_is_written_after_it(toy):
    toy.edit("values: Array", "values: Annotated[Array, float, 1] | Annotated[Array, np.int8, 1]")
    outcome = toy.run(COMPILE_TOY)
    assert outcome.printed == f"The compiled code is in {toy.cache}"
    assert any("100%" in line for line in outcome.errors)
    files = sorted(toy.cache.iterdir())
    toy.cache.chmod(0o555)
    try:
        work = (
            "FLOATS.flags.writeable = False; print(total(FLOATS), total(INTS), bill(SHELF, True))"
        )
        assert toy.run(work)[:3] == ("8.5 24.0 8.5", [], [])
        assert sorted(toy.cache.iterdir()) == files
    finally:
        toy.cache.chmod(0o755)


def test_it_fails_until_the_named_folder_can_be_filled(toy):
    toy.cache.parent.touch()
    outcome = toy.finish(toy.start(COMPILE_TOY))
    assert outcome.exit_code == 1
    assert outcome.errors[-1].startswith(f"rmfs-gym: could not fill {toy.cache}")
    toy.cache.parent.unlink()
    assert toy.run(COMPILE_TOY).compiled == []
    assert len(list(toy.cache.glob("*.bin"))) == 2


def test_every_entry_declares_its_types():
    assert python("-c", VAGUE).split() == []


def test_envs_policies_and_learners_use_the_declared_types_alone(tmp_path):
    assert python("-c", TOUR, cwd=tmp_path).strip() == ""


def test_a_plain_env_compiles_no_optional_part():
    used = set(python("-c", PLAIN_EPISODE).split())
    assert "transition" in used
    assert not used & {"stock", "routing", "motion", "upkeep", "day", "decisions"}
