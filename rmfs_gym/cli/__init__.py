"""The command line. Commands import what they need as they run, so `--help` is quick."""

import os
import sys
from collections.abc import Sequence

from rmfs_gym.cli.output import log_each_message_once
from rmfs_gym.cli.parser import make_parser
from rmfs_gym.errors import InputError, MissingExtraError, RunError
from rmfs_gym.terminal import spell_out_missing_signs

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit codes: 0 for success, 1 for a broken rule or failed run, 2 for bad input."""
    spell_out_missing_signs()
    options = make_parser().parse_args(arguments)
    log_each_message_once()
    try:
        return options.command.main(options) or 0
    except (InputError, MissingExtraError, RunError) as error:
        print(f"rmfs-gym: {error}", file=sys.stderr)
        return 1 if isinstance(error, RunError) else 2
    except MemoryError:
        print("rmfs-gym: out of memory: lower the size or max_tasks", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        resumes = getattr(options.command, "RESUMES", False) and options.out
        hint = "; the same command resumes" if resumes else ""
        print(f"rmfs-gym: interrupted{hint}", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
