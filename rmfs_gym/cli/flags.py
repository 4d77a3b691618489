"""The flags that several commands share. Every keyword of the env becomes a flag."""

import argparse
import dataclasses
import json
import os
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from functools import partial
from typing import Any

from rmfs_gym.errors import brief
from rmfs_gym.evaluation.ids import guessed_value, plain_keywords
from rmfs_gym.evaluation.policies.names import BUILT_IN
from rmfs_gym.readers.file_options import DataFiles
from rmfs_gym.registration import DEFAULT_ID, IDS
from rmfs_gym.warehouse.constants import CONSTANT_GROUPS
from rmfs_gym.warehouse.floors.floor_options import Layout
from rmfs_gym.warehouse.options import Options
from rmfs_gym.warehouse.recipe import Recipe
from rmfs_gym.warehouse.rules import Rules

ENV_GROUPS = (Recipe, Layout, *CONSTANT_GROUPS, DataFiles, Rules)
# A command's help shows these. `rmfs-gym keywords` lists them all.
COMMON_KEYWORDS = ("orders", "stations", "robots", "lanes", "orders_file")
POLICY_HELP = (
    f"a name ({', '.join(name for name in BUILT_IN if '-v' not in name)}), a trained policy's "
    "file, module:attribute, or a Stable-Baselines3 .zip (loading one runs its code); add "
    "+key=value for a parameter or a rule, as in regret+k=3"
)
MOST_DIGITS = 30


def whole(text: str) -> int:
    """A flag's whole number, also as 1e5 or 100_000."""
    try:
        number = Decimal(text)
        if number.is_finite() and number.adjusted() < MOST_DIGITS and number == int(number):
            return int(number)
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")


def nested_list(text: str) -> tuple[Any, ...]:
    """`8,10,14`, or lists within a list as in `[[1800,100],[900,400]]`."""
    try:
        value = json.loads(f"[{text}]".replace("(", "[").replace(")", "]"))
    except (ValueError, RecursionError):
        raise argparse.ArgumentTypeError(
            f"{brief(text)} is not a list such as 8,10,14 or [[1800,100],[900,400]]"
        ) from None
    return tuple(value[0] if len(value) == 1 and isinstance(value[0], list) else value)


def option_value(metadata: Mapping[str, Any], text: str) -> Any:
    """What `text` means for an option. `none` is None, unless the option takes free text."""
    kind, choices, words = metadata["kind"], metadata["choices"], metadata["words"]
    if metadata.get("lists") and (kind is list or set(text) & set("[(,")):
        return None if text.lower() == "none" else nested_list(text)
    if text in (*words, *(choices or ())) or (kind not in (int, float, bool) and not choices):
        return text
    if text.lower() == "none":
        return None
    if kind is bool and text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        if kind in (int, float):
            return whole(text) if kind is int else float(text)
    except (ValueError, argparse.ArgumentTypeError):
        pass
    expected = {int: ["a whole number"], float: ["a number"], bool: ["true", "false"]}
    allowed = " or ".join([*expected.get(kind, choices), *words])
    raise argparse.ArgumentTypeError(f"{text!r} is not {allowed}")


def swept(text: str) -> tuple[str, list[Any]]:
    """`robots=4,8,12` as a keyword and its values."""
    name, _, listed = text.partition("=")
    name, texts = name.strip().replace("-", "_"), _outside_brackets(listed)
    if not name or not all(texts):
        raise argparse.ArgumentTypeError(f"{text!r} is not keyword=value,value,...")
    fields = {field.name: field for group in ENV_GROUPS for field in dataclasses.fields(group)}
    if name in fields:
        return name, [option_value(fields[name].metadata, each) for each in texts]
    return name, list(map(guessed_value, texts))  # a user's env may have keywords of its own


def _outside_brackets(text: str) -> list[str]:
    """Split at the commas that lie in no list."""
    parts, depth = [""], 0
    for sign in text:
        depth += (sign in "[(") - (sign in "])")
        if sign == "," and not depth:
            parts.append("")
        else:
            parts[-1] += sign
    return [part.strip() for part in parts]


class Joined(argparse.Action):
    """For a flag that takes names between commas: a repeated one adds to the list."""

    def __call__(self, parser: Any, options: Namespace, values: Any, flag: Any = None) -> None:
        before = getattr(options, self.dest)
        setattr(options, self.dest, values if before is self.default else f"{before},{values}")


def given(options: Namespace, groups: Iterable[type[Options]]) -> dict[str, Any]:
    """The keywords of these groups that the user has set."""
    names = [name for group in groups for name in group.names()]
    values = {name: getattr(options, name) for name in names if hasattr(options, name)}
    return {n: v[0] if isinstance(v, list) and len(v) == 1 else v for n, v in values.items()}


def flag_keywords(options: Namespace) -> dict[str, Any]:
    """The env's keywords that flags have set, without those of `--env`."""
    instance = {"instance": options.instance} if options.instance is not None else {}
    return given(options, ENV_GROUPS) | instance


def env_keywords(options: Namespace) -> dict[str, Any]:
    """All keywords of the env, for commands that build it themselves."""
    return plain_keywords(options.env, flag_keywords(options))


def add_seed(parser: ArgumentParser, meaning: str) -> None:
    parser.add_argument(
        "--seed", type=whole, default=0, metavar="N", help=f"{meaning} (default: 0)"
    )


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON alone")


def add_step_limit(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--max-episode-steps", type=whole, metavar="N", help="cut an episode after N decisions"
    )


def add_warm_up(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--warm-up",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="leave this much simulated time out of every figure",
    )


def add_workers(parser: ArgumentParser) -> None:
    parser.add_argument("--workers", type=whole, metavar="N", help="processes (default: all cores)")
    parser.add_argument("--ray-address", metavar="ADDRESS", help="run on this Ray cluster instead")


def add_env(parser: ArgumentParser) -> None:
    section = parser.add_argument_group(
        "The env", "Every keyword of the env is a flag: `rmfs-gym keywords` lists them all."
    )
    section.add_argument(
        "--env",
        default=DEFAULT_ID,
        metavar="ID",
        help=f"{', '.join(IDS)}, or module:id for your own (default: {DEFAULT_ID})",
    )
    section.add_argument("--instance", metavar="FILE", help="a file from `generate`")
    add_keywords(parser, section, COMMON_KEYWORDS)


def add_keywords(parser: ArgumentParser, section: Any, shown: Iterable[str] = ()) -> None:
    """A flag for each keyword of the env. The help lists only those `shown`."""
    for group in ENV_GROUPS:
        for field in dataclasses.fields(group):
            add_option(parser, section, field, field.name in shown)


def add_options(parser: ArgumentParser, groups: Iterable[type[Options]]) -> None:
    """A flag for each field. The parsed options hold only those that the user has set."""
    for group in groups:
        section = parser.add_argument_group((group.__doc__ or "").rstrip("."))
        for field in dataclasses.fields(group):
            add_option(parser, section, field, True)


def add_option(
    parser: ArgumentParser, section: Any, field: dataclasses.Field[Any], is_shown: bool
) -> None:
    text = field.metadata["help"].replace("`", "").replace("%", "%%")
    if field.default is not None and field.default is not False and field.default != ():
        text += f" (default: {field.default})"
    details = _details(field.metadata)
    if field.metadata.get("many"):
        # Where a command has a positional argument, a list of files would swallow it.
        has_positional = any(not action.option_strings for action in parser._actions)
        takes_lists = field.metadata["kind"] is os.PathLike and not has_positional
        details |= {"action": "extend", "nargs": "+"} if takes_lists else {"action": "append"}
    section.add_argument(
        "--" + field.name.replace("_", "-"),
        help=text if is_shown else argparse.SUPPRESS,
        default=argparse.SUPPRESS,
        **details,
    )


def _details(metadata: Mapping[str, Any]) -> dict[str, Any]:
    kind, choices = metadata["kind"], metadata["choices"]
    if kind is bool:
        return {"action": argparse.BooleanOptionalAction}
    forms = ["N", *metadata["words"], *(["LIST"] if metadata.get("lists") else [])]
    metavar = {str: "TEXT", os.PathLike: "FILE", list: "LIST"}.get(kind, "|".join(forms))
    return {
        "type": partial(option_value, metadata),
        "metavar": f"{{{','.join(choices)}}}" if choices else metavar,
    }
