"""The actions of an episode as short text that replays it, with a table of any size."""

import base64
import zlib
from collections.abc import Sequence

import numpy as np

from rmfs_gym.errors import InputError

WAIT = -1
MOST_ACTIONS = 50_000_000
WORD = np.dtype("<u4")


def packed(actions: Sequence[int]) -> str:
    # The high bytes, nearly all zero, are put together, where they take no room.
    planes = (np.array(actions, np.int64) - WAIT).astype(WORD).view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 9)).decode()


def unpacked(text: str) -> list[int]:
    try:
        stream = zlib.decompressobj()
        content = stream.decompress(base64.b64decode(text, validate=True), 4 * MOST_ACTIONS)
        if not stream.eof:
            raise ValueError("they are cut short")
        planes = np.frombuffer(content, np.uint8).reshape(4, -1)
    except (ValueError, TypeError, zlib.error) as error:
        raise InputError(f"its actions cannot be read ({error})") from error
    return (planes.T.copy().view(WORD).ravel().astype(np.int64) + WAIT).tolist()
