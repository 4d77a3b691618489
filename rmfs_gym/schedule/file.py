"""Reading and writing schedule files. docs/schedules.md describes the formats."""

from collections.abc import Mapping
from typing import Any

from rmfs_gym.files import FilePath, read_json, write_json

# A finished episode of the paper's model is written in the first, so that release 0.1 reads it.
FORMAT, EXTENDED_FORMAT = 1, 2
NEWEST_FORMAT = 3  # with a working day or a robot size


def save_schedule(schedule: Mapping[str, Any], path: FilePath) -> None:
    """Write what `env.unwrapped.schedule()` returned to a JSON file."""
    write_json(path, schedule)


def load_schedule(path: FilePath) -> dict[str, Any]:
    """The schedule in a file of any format so far."""
    return read_json(path, "schedule", NEWEST_FORMAT)
