"""What commands print."""

import json
import logging
import sys
from contextlib import redirect_stdout
from typing import Any


def log_each_message_once() -> None:
    """A sweep reads the same files for each of its points, with the same notices."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        count = len(said)
        said.add(record.getMessage())
        return len(said) > count

    handler = logging.StreamHandler()
    handler.addFilter(is_new)
    logging.basicConfig(format="%(message)s", handlers=[handler])


def output_to_stderr() -> redirect_stdout[Any]:
    """Whatever a user's policy prints must not end up in the JSON."""
    return redirect_stdout(sys.stderr)


def print_json(kind: str, content: dict[str, Any]) -> None:
    print(json.dumps({"format": 1, "kind": kind} | content))
