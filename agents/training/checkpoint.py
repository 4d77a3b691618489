"""The file from which a training run resumes: arrays and JSON in one archive, without pickle."""

import json
import re
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rmfs_gym.agents.trained import TrainedPolicy
from rmfs_gym.errors import InputError
from rmfs_gym.files import atomic

# A run goes on under the defaults that it began with. Format 1 recorded none, and format 2 only
# the steps. Format 3 records all, and its shaped reward counts more than travel and wages.
FORMAT = 3
FORMAT_1_DEFAULTS = {
    "ppo": {"steps": 1_000_000, "shaping": False},
    "evolution": {"steps": 30_000_000},
}
FORMAT_2_DEFAULTS = {"validation_episodes": 48, "travel_only": True}


@dataclass
class History:
    """The commands that made a run. One that is extended learns otherwise than a direct one."""

    commands: list[str]
    stops: list[int] = field(default_factory=list)  # the interruptions that changed the result

    def go_on(self, command: str, steps: int, default_steps: int, resumes_exactly: bool) -> None:
        asked = re.search(r"--steps (\d+)", self.commands[-1])
        was_cut = 0 < steps < (int(asked[1]) if asked else default_steps)
        is_new = command != self.commands[-1]
        if was_cut and (is_new or not resumes_exactly) and steps not in self.stops:
            self.stops.append(steps)
        if is_new:
            self.commands = [*self.commands, command] if steps else [command]

    def __str__(self) -> str:
        stops = f"  # interrupted at step {', '.join(map(str, self.stops))}" if self.stops else ""
        return " && ".join(self.commands) + stops


def save_checkpoint(path: Path, about: dict[str, Any], arrays: dict[str, Any]) -> None:
    with atomic(path) as scratch:
        np.savez(scratch, about=json.dumps({"format": FORMAT} | about), **arrays)


def load_checkpoint(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """What it says about the run, in the present format, and the learner's state."""
    try:
        with path.open("rb") as file:
            arrays = dict(np.load(file, allow_pickle=False))
        about = json.loads(str(arrays.pop("about")))
        if about["format"] < FORMAT:
            _bring_up_to_date(about, path.parent)
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot resume from {path} ({error}): choose another --out") from error
    if about["format"] > FORMAT:
        raise InputError(f"{path} has checkpoint format {about['format']}: upgrade rmfs-gym")
    return about, arrays


def _bring_up_to_date(about: dict[str, Any], folder: Path) -> None:
    if about["format"] == 1:
        about["defaults"] = FORMAT_1_DEFAULTS[
            "evolution" if "--method" in about["command"] else "ppo"
        ]
        about["last_command"] = about["command"]
        with suppress(InputError):  # only the policy's file has the steps
            about["last_command"] = TrainedPolicy.load(folder).command
    about["defaults"] = FORMAT_2_DEFAULTS | about["defaults"]
    about["history"] = [[about["last_command"]], []]
