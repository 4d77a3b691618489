"""The file from which a training run resumes: arrays and JSON in one archive, without pickle."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from rmfs_gym.errors import InputError
from rmfs_gym.files import atomic

# Format 2 says what unset options meant, as their defaults are no longer those of format 1.
FORMAT = 2


def save_checkpoint(path: Path, about: dict[str, Any], arrays: dict[str, Any]) -> None:
    with atomic(path) as scratch:
        np.savez(scratch, about=json.dumps({"format": FORMAT} | about), **arrays)


def load_checkpoint(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    try:
        with path.open("rb") as file:
            arrays = dict(np.load(file, allow_pickle=False))
        about = json.loads(str(arrays.pop("about")))
        is_newer = about["format"] > FORMAT
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot resume from {path} ({error}): choose another --out") from error
    if is_newer:
        raise InputError(f"{path} has checkpoint format {about['format']}: upgrade rmfs-gym")
    return about, arrays
