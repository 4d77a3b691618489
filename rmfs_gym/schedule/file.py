"""Reading and writing schedule files. docs/data.md describes the format."""

from collections.abc import Mapping
from typing import Any

from rmfs_gym.files import FilePath, read_json, write_json

FORMAT = 1


def save_schedule(schedule: Mapping[str, Any], path: FilePath) -> None:
    write_json(path, schedule)


def load_schedule(path: FilePath) -> dict[str, Any]:
    return read_json(path, "schedule", FORMAT)
