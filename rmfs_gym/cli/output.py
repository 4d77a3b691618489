"""What commands print."""

import json
import sys
from contextlib import redirect_stdout
from typing import Any


def output_to_stderr() -> redirect_stdout[Any]:
    """Whatever a user's policy prints must not end up in the JSON."""
    return redirect_stdout(sys.stderr)


def print_json(kind: str, content: dict[str, Any]) -> None:
    print(json.dumps({"format": 1, "kind": kind} | content))
