"""A Matplotlib figure that needs no screen and is saved atomically."""

import io
import textwrap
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
DOTS_PER_INCH, LETTERS_PER_INCH = 110, 11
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


class Chart(Figure):
    """A notebook shows it, whether or not pyplot is in use."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        with _styled():
            self.savefig(content, format="png", dpi=DOTS_PER_INCH)
        return content.getvalue()


@contextmanager
def titled_figure(
    path: FilePath | None, width: float, height: float, title: str = ""
) -> Iterator[Figure]:
    """Yields a figure of that many inches, and then saves it if there is a path."""
    if path is not None:
        check_picture_path(path)
    with _styled():
        figure = Chart((width, height), layout="constrained")
        if title:
            figure.suptitle(textwrap.fill(title, int(width * LETTERS_PER_INCH)), fontsize=11)
        yield figure
        if path is not None:
            with atomic(path) as scratch:
                figure.savefig(scratch, dpi=DOTS_PER_INCH)


@contextmanager
def chart(path: FilePath, width: float, height: float) -> Iterator[Axes]:
    """Yields the axes of a figure of that many inches."""
    with titled_figure(path, width, height) as figure:
        yield figure.add_subplot()


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield
