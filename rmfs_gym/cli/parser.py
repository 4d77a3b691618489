"""Builds the parser from the modules in `commands`."""

import argparse
import importlib
import pkgutil

from rmfs_gym import __version__
from rmfs_gym.cli import commands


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
        # Abbreviations would turn into promises that a later flag could break.
        subparser = subparsers.add_parser(
            name, help=about.split("\n\n")[0], description=about, allow_abbrev=False
        )
        subparser.set_defaults(command=module)
        module.add_flags(subparser)
    return parser
