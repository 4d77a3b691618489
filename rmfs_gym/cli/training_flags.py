"""Turns the flags of `train` into the envs to train on, and back into a command."""

import dataclasses
import re
import shlex
from collections.abc import Mapping
from typing import Any

from rmfs_gym.agents.settings import Training
from rmfs_gym.env.config import Config
from rmfs_gym.errors import InputError, brief
from rmfs_gym.evaluation import paper
from rmfs_gym.evaluation.policies import split_spec


def configs_of(sizes: str | None, keywords: Mapping[str, Any]) -> list[Config]:
    mix: list[dict[str, Any]] = []
    for spec in sizes.split(",") if sizes else ():
        size, settings = split_spec(spec.strip())
        if size == "paper":
            mix += [each.keywords() | settings for each in paper.sizes()]
        elif re.fullmatch(r"\d+/\d+/\d+", size):
            mix.append(paper.Size(*map(int, size.split("/")))._asdict() | settings)
        else:
            raise InputError(f"a size is orders/stations/robots or `paper`, not {brief(spec)}")
    if mix and (fixed := [name for name in paper.Size._fields if name in keywords]):
        raise InputError(f"{fixed[0]} cannot be combined with sizes, which set it")
    return [Config.of({**keywords, **settings}) for settings in mix or [{}]]


def command_of(training: Training, keywords: Mapping[str, Any]) -> str:
    defaults = dataclasses.asdict(Training())
    changed = {k: v for k, v in dataclasses.asdict(training).items() if v != defaults[k]}
    words = ["rmfs-gym", "train"]
    for name, value in (changed | dict(sorted(keywords.items()))).items():
        flag = ("no-" if value is False else "") + name.replace("_", "-")
        words += [f"--{flag}"] if isinstance(value, bool) else [f"--{flag}", str(value)]
    return shlex.join(words)
