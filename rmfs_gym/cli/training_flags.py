"""Turns the flags of `train` into the envs to train on, and back into a command."""

import dataclasses
import json
import shlex
from collections.abc import Mapping
from typing import Any

from rmfs_gym.agents.training.settings import PLACE_OPTIONS, Training
from rmfs_gym.errors import InputError
from rmfs_gym.evaluation import paper
from rmfs_gym.evaluation.policies.names import split_spec, split_specs


def mix_of(sizes: str | None, keywords: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The keywords of each env."""
    if not sizes:
        return [dict(keywords)]
    mix: list[dict[str, Any]] = []
    for spec in split_specs(sizes):
        size, settings = split_spec(spec.strip())
        mix += [each | settings for each in paper.size_keywords(size)]
    if fixed := [name for name in paper.Size._fields if name in keywords]:
        raise InputError(f"{fixed[0]} cannot be combined with sizes, which set it")
    return [{**keywords, **settings} for settings in mix]


def command_of(training: Training, keywords: Mapping[str, Any]) -> str:
    """The command that repeats this training, wherever it runs."""
    defaults = dataclasses.asdict(Training())
    changed = {
        name: value
        for name, value in dataclasses.asdict(training).items()
        if value != defaults[name] and name not in PLACE_OPTIONS
    }
    return shlex.join(["rmfs-gym", "train", *flags_of(changed | dict(sorted(keywords.items())))])


def flags_of(values: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in values.items():
        flag = "--" + ("no-" if value is False else "") + name.replace("_", "-")
        if isinstance(value, list | tuple) and not all(isinstance(each, str) for each in value):
            value = json.dumps(value, separators=(",", ":"))
        for each in value if isinstance(value, list | tuple) else [value]:
            words += (
                [flag] if isinstance(each, bool) else [flag, "none" if each is None else str(each)]
            )
    return words
