"""Text that suits the terminal: its width, and an encoding that lacks some of our signs."""

import codecs
import io
import shutil
import sys
import textwrap

# Output that goes to a file or a pipe is not folded.
UNFOLDED = 200
PLAIN_SIGNS = {"€": "EUR", "µ": "u", "±": "+/-", "²": "^2", "…": "..."}
_HANDLER = "rmfs_gym.plain"


def terminal_width() -> int:
    return shutil.get_terminal_size((UNFOLDED, 0)).columns


def encodable(text: str, encoding: str | None) -> str:
    """`text`, with what `encoding` lacks spelled out."""
    encoding = encoding or "utf-8"
    return text.encode(encoding, _HANDLER).decode(encoding)


def folded(text: str, width: int) -> list[str]:
    """Lines that break only between words, so that no name or number is cut."""
    style = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    return [line for paragraph in text.splitlines() for line in style.wrap(paragraph)]


def spell_out_missing_signs() -> None:
    """From now on, printing never fails for the encoding's sake."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end]
    return "".join(PLAIN_SIGNS.get(sign) or ascii(sign)[1:-1] for sign in missing), error.end


codecs.register_error(_HANDLER, _spell_out)
