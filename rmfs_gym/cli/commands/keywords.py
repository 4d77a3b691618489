"""List the env's keywords, by what they are for."""

import dataclasses
from argparse import SUPPRESS, ArgumentParser, Namespace

from rmfs_gym.cli.flags import ENV_GROUPS, add_option
from rmfs_gym.errors import InputError, brief

EXAMPLE = "rmfs-gym keywords charge"
ABOUT = (
    "Each is a flag of run, compare, train, generate and record, and with _ for - a keyword of "
    "gym.make. The value none undoes what an id sets. In Python, demand= takes a function that "
    "draws the orders."
)


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("word", nargs="?", default="", help="only those that mention this")


def main(options: Namespace) -> None:
    listing, word = ArgumentParser(usage=SUPPRESS, epilog=ABOUT, add_help=False), options.word
    is_found = False
    for group in ENV_GROUPS:
        title = (group.__doc__ or "").split("\n")[0].rstrip(".")
        section = listing.add_argument_group(title)
        for field in dataclasses.fields(group):
            about = f"{title} {field.name} {field.metadata['help']}"
            if _plain(word) in _plain(about):
                add_option(listing, section, field, is_shown=True)
                is_found = True
    if not is_found:
        raise InputError(f"no keyword mentions {brief(word)}")
    print(listing.format_help(), end="")


def _plain(text: str) -> str:
    return text.lower().replace("-", "_").strip("_")
