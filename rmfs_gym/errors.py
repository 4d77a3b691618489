"""The errors that users are meant to read."""

import importlib
import math
import numbers
from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause and what to change."""


class UnknownKeywordError(InputError, TypeError):
    """A `TypeError` too, as Python would raise it: some libraries try a keyword and catch that."""


class RunError(RuntimeError):
    """The input was fine, but the work failed."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed. The message names the install command."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say in one line which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'{module} is not installed: run pip install "rmfs-gym[{extra}]"'
        ) from error


def brief(value: Any) -> str:
    """A value as an error message quotes it: never longer than a line."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """`value` as an int, if it is a whole number within the bounds."""
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not is_whole or not least <= value <= most:
        bounds = f"from {least:,} to {most:,}" if most < math.inf else f"of at least {least:,}"
        raise InputError(f"{name} must be a whole number {bounds}, not {brief(value)}")
    return int(value)


def real_number(name: str, value: Any, least: float, most: float) -> float:
    """`value` as a float, if it is a number within the bounds."""
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_real or not least <= value <= most:
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {brief(value)}")
    return float(value)


def refuse(given: Mapping[str, Any], names: Iterable[str], reason: str) -> None:
    """Refuse any of these keywords among those given."""
    for name in names:
        if name in given:
            raise InputError(f"{name} cannot be combined with {reason}: leave one out")
