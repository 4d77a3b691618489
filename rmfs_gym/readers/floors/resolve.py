"""The floor that the keywords ask for."""

import re
from collections.abc import Mapping
from typing import Any

from rmfs_gym.errors import InputError, refuse
from rmfs_gym.files import FilePath
from rmfs_gym.readers.text_file import read_text
from rmfs_gym.warehouse.constants import Constants
from rmfs_gym.warehouse.floors.floor import Floor
from rmfs_gym.warehouse.floors.floor_options import Layout
from rmfs_gym.warehouse.floors.layout import generated_floor

MAX_FLOOR_BYTES = 8 * 2**20


def resolve_floor(
    given: Mapping[str, Any], floor_file: str | None, encoding: str | None
) -> tuple[Floor, Layout | None, Constants]:
    """The floor, its layout if it is generated, and the constants to play it with."""
    layout, constants = Layout().updated(given), Constants().updated(given)
    if not floor_file:
        return generated_floor(layout, constants.buffer), layout, constants
    refuse(given, Layout.names(), "floor_file, which fixes the floor")
    return read_floor(floor_file, encoding), None, constants


def read_floor(path: FilePath, encoding: str | None) -> Floor:
    text = read_text(path, encoding, MAX_FLOOR_BYTES).replace("\xa0", " ")
    try:
        return Floor(tuple(row.rstrip() for row in re.split(r"\r*\n|\r", text.rstrip())))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
