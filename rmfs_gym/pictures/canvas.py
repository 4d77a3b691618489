"""A Matplotlib figure that needs no screen and is saved atomically."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rmfs_gym.errors import InputError
from rmfs_gym.files import FilePath, atomic, check_writable

SUFFIXES = (".png", ".svg", ".pdf", ".jpg")
STYLE: Any = {
    "text.parse_math": False,  # a label with $ signs is the user's text, not a formula
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "legend.frameon": False,
    "grid.color": "#e4e7eb",
}


def check_picture_path(path: FilePath, suffixes: tuple[str, ...] = SUFFIXES) -> None:
    if Path(path).suffix.lower() not in suffixes:
        raise InputError(f"cannot draw {path}: its name must end in {' or '.join(suffixes)}")
    check_writable(path)


@contextmanager
def chart(path: FilePath, width: float, height: float) -> Iterator[Axes]:
    """Yields the axes of a figure of that many inches."""
    check_picture_path(path)
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width, height), layout="constrained")
        yield figure.add_subplot()
        with atomic(path) as scratch:
            figure.savefig(scratch, dpi=110)
