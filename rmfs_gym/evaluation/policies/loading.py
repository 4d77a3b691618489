"""Finding a policy by its name, its file or its import path."""

import os
import pkgutil
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from rmfs_gym.env.policy import Policy
from rmfs_gym.errors import InputError, brief
from rmfs_gym.evaluation.ids import import_attribute
from rmfs_gym.evaluation.policies.forms import as_policy, label_of
from rmfs_gym.evaluation.policies.names import (
    BUILT_IN,
    ENTRY_POINT_GROUP,
    policy_names,
    pop_rules,
    split_spec,
)
from rmfs_gym.evaluation.policies.sb3_model import ModelPolicy, is_model


def make_policy(name: Any, **parameters: Any) -> Policy:
    """A policy by name, from a trained policy's file or folder, or from `module:attribute`.

    The attribute, or `name` itself, may be a policy, a class or function that makes one, a
    function of the observation, or a Stable-Baselines3 model. So may a model's `.zip` be named,
    but loading one runs its code.

    Beside a policy's own parameters, `wrappers` lists what wraps the env for it, innermost
    first, and `rules` the keywords that it needs. A model takes `normalization`. A name may hold
    parameters and rules too, as `"regret+k=3"` does.
    """
    if callable(name) or is_model(name):
        return as_policy(label_of(name), name, parameters)
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"a policy's name must be text or a path, not {brief(name)}")
    text = os.fspath(name)
    bare, settings = split_spec(text)
    if settings:
        if rules := pop_rules(settings):
            parameters["rules"] = rules | parameters.get("rules", {})
        return make_policy(bare, **settings | parameters)
    if name in BUILT_IN:
        return as_policy(text, pkgutil.resolve_name(BUILT_IN[text]), parameters)
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=text if isinstance(name, str) else ""):
        return as_policy(text, entry.load(), parameters)
    if text.lower().endswith(".zip") and os.path.isfile(text):
        return as_policy(text, partial(ModelPolicy.load, Path(text)), parameters)
    if text and os.path.exists(text):
        from rmfs_gym.agents.trained import TrainedPolicy

        return as_policy(text, lambda: TrainedPolicy.load(Path(text)), parameters)
    module, _, attribute = text.rpartition(":")
    if all(part.isidentifier() for part in (*module.split("."), attribute)):
        return as_policy(text, import_attribute(text), parameters)
    raise InputError(
        f"unknown policy {brief(text)}: use one of {', '.join(policy_names())}, "
        "a trained policy's file, or module:attribute"
    )
