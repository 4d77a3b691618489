"""Keywords declared once: each carries its bounds and help text, and validates itself."""

import dataclasses
import os
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from rmfs_gym.errors import InputError, brief, real_number, whole_number


def option(
    default: Any,
    kind: type,
    help: str,
    bounds: tuple[float, float] | None = None,
    choices: tuple[str, ...] | None = None,
    words: tuple[str, ...] = (),
    lists: Callable[[Any], tuple[Any, ...]] | None = None,
    kw_only: bool = False,
) -> Any:
    """A field of an `Options` dataclass. `kind` is int, float, bool, str, list or os.PathLike.

    `words` may stand in place of a number. So may a list, if `lists` is there to check it.
    """
    metadata = {"kind": kind, "help": help, "bounds": bounds, "choices": choices, "words": words}
    return dataclasses.field(default=default, metadata=metadata | {"lists": lists}, kw_only=kw_only)


@dataclasses.dataclass(frozen=True)
class Options:
    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                object.__setattr__(self, field.name, _checked(field.name, value, field.metadata))

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls)]

    def updated(self, keywords: Mapping[str, Any]) -> Self:
        """A copy that takes on those of `keywords` which belong to this group."""
        ours = {name: keywords[name] for name in self.names() if name in keywords}
        return dataclasses.replace(self, **ours)


def is_list(value: Any) -> bool:
    is_array = isinstance(value, np.ndarray) and value.ndim > 0
    return is_array or isinstance(value, list | tuple | range)


def _checked(name: str, value: Any, metadata: Mapping[str, Any]) -> Any:
    kind, choices = metadata["kind"], metadata["choices"]
    if kind is list or (metadata.get("lists") and is_list(value)):
        return metadata["lists"](value)
    if isinstance(value, str) and metadata["words"]:
        if value not in metadata["words"]:
            words = " or ".join(map(repr, metadata["words"]))
            raise InputError(f"{name} must be a number or {words}, not {brief(value)}")
        return value
    if metadata.get("lists") and isinstance(value, str | Mapping):
        raise InputError(f"{name} must be a number or a list, not {brief(value)}")
    if kind is int:
        return whole_number(name, value, *metadata["bounds"])
    if kind is float:
        return real_number(name, value, *metadata["bounds"])
    if kind is bool:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {brief(value)}")
        return bool(value)
    if not isinstance(value, str | kind):
        raise InputError(f"{name} must be {'text' if kind is str else 'a path'}: {brief(value)}")
    if choices and value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {brief(value)}")
    return os.fspath(value)
