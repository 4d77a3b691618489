"""Builds the parser from the modules in `commands`."""

import argparse
import importlib
import pkgutil
import textwrap
from typing import Any

from rmfs_gym import __version__
from rmfs_gym.cli import commands

EXAMPLE = "For example:"


class _Formatter(argparse.HelpFormatter):
    """Leaves the flags out of the usage line, and an example's lines as they are."""

    def add_usage(self, usage: Any, actions: Any, groups: Any, prefix: Any = None) -> None:
        needed = [action for action in actions if action.required or not action.option_strings]
        rest = argparse.Action([], "", nargs="?", metavar="FLAGS")
        super().add_usage(usage, [*needed, rest], [], prefix)

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        return text if text.startswith(EXAMPLE) else super()._fill_text(text, width, indent)


def _example(lines: str) -> str | None:
    return f"{EXAMPLE}\n{textwrap.indent(lines.strip(), '  ')}" if lines else None


def make_parser() -> argparse.ArgumentParser:
    """The parsed options hold the chosen command's module as `command`."""
    parser = argparse.ArgumentParser(
        "rmfs-gym", description="Simulate, compare and train dispatchers for warehouse robots."
    )
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for _, name, _ in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{name}")
        about = (module.__doc__ or "").strip()
        subparser = subparsers.add_parser(
            name,
            help=about.split("\n\n")[0],
            description=about,
            epilog=_example(getattr(module, "EXAMPLE", "")),
            formatter_class=_Formatter,
            allow_abbrev=False,  # they would turn into promises that a later flag could break
        )
        subparser.set_defaults(command=module)
        module.add_flags(subparser)
    return parser
