"""Reading a column of numbers, whichever marks it uses for decimals and thousands."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.file_options import setting

NUMBER = re.compile(
    r"(?P<sign>[-+(\u2212\u2013]?)\s*(?P<digits>[.,]?\d[\d.,'\u2019\s]*)(?P<power>e[-+]?\d{1,4})?"
    r"(?P<end>[-)]?)\s*(x|pcs?|pieces?|ea|each|units?|st|stk|stück)?\.?",
    re.IGNORECASE,
)
EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
OTHER_MARK = {".": ",", ",": "."}
MARKS = {"point": ".", "comma": ","}


class TypedNumber(str):
    """The text of a cell that was stored as a number, so that its point is a decimal point."""


class Numbers(NamedTuple):
    values: dict[str, float]  # without the texts that are no numbers
    remark: str = ""


def sign_only(texts: Iterable[str]) -> Numbers:
    """For where only the sign counts, so that 1.234 and 1,234 need not be told apart."""
    matches = {text: match for text in texts if (match := _match(text))}
    return Numbers(
        {text: _value(match, re.sub(r"\D", "", match["digits"])) for text, match in matches.items()}
    )


def read_numbers(
    name: str, texts: Iterable[str], nearby: Iterable[str], delimiter: str, decimal: str | None
) -> Numbers:
    """`nearby` are other cells of the file, which may show its decimal mark."""
    matches = {text: match for text in texts if (match := _match(text))}
    digits = {text: re.sub(r"['\u2019\s]", "", match["digits"]) for text, match in matches.items()}
    typed = [digits[text] for text in matches if not isinstance(text, TypedNumber)]
    doubtful = [
        text
        for text, match in matches.items()
        if EITHER_WAY.fullmatch(match["digits"].strip())
        and not (isinstance(text, TypedNumber) or match["power"])
    ]
    mark = MARKS.get(decimal or "")
    if doubtful and not mark:
        mark = _shown_mark(typed) or _shown_mark(nearby) or _likely_mark(typed, delimiter)
        if not mark:
            raise InputError(
                f"{name}: {brief(doubtful[0])} could have decimals or thousands: set "
                f"{setting('decimal')} to point or comma, whichever marks the decimals"
            )
    marks = dict.fromkeys(doubtful, mark)
    values = {}
    for text, match in matches.items():
        own = marks.get(text) or ("." if isinstance(text, TypedNumber) else _mark_of(digits[text]))
        plain = digits[text].replace(OTHER_MARK[own], "").replace(own, ".")
        # Whatever their other groups, all systems put three digits in the last.
        is_grouped = OTHER_MARK[own] in digits[text]
        last_group = digits[text].split(own)[0].rpartition(OTHER_MARK[own])[2]
        if plain.count(".") <= 1 and (not is_grouped or len(last_group) == 3):
            values[text] = _value(match, plain)
    if not doubtful or decimal:
        return Numbers(values)
    example = doubtful[0]
    return Numbers(
        values, f"read {brief(example)} as {values[example]:g}; {setting('decimal')} changes that"
    )


def _match(text: str) -> re.Match[str] | None:
    return NUMBER.fullmatch(unicodedata.normalize("NFKC", text)) if len(text) < 100 else None


def _value(match: re.Match[str], plain: str) -> float:
    is_negative = match["sign"] not in ("", "+") or match["end"] == "-"
    return float(plain + (match["power"] or "")) * (-1 if is_negative else 1)


def _mark_of(digits: str) -> str:
    """The decimal mark of a number that shows it: its last mark, unless that repeats."""
    marks = re.findall("[.,]", digits) or ["."]
    return OTHER_MARK[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]


def _shown_mark(texts: Iterable[str]) -> str | None:
    telling = re.compile(r"-?(\d+[.,]\d\d?|0[.,]\d+|\d{1,3}([.,]\d{3})+[.,]\d+)")
    marks = {_mark_of(t) for t in texts if not isinstance(t, TypedNumber) and telling.fullmatch(t)}
    return marks.pop() if len(marks) == 1 else None


def _likely_mark(texts: list[str], delimiter: str) -> str | None:
    marked = [text for text in texts if EITHER_WAY.fullmatch(text)]
    if len({text[-4] for text in marked}) != 1:
        return None
    mark = marked[0][-4]
    if len(marked) == len(texts):  # a fixed three decimals, as in 1.000 and 12.000
        return mark if len(texts) > 1 and all(text.endswith("000") for text in texts) else None
    # A format that writes 2 without decimals would not write 1.2 as 1.200.
    if mark == delimiter or any(text.endswith("0") for text in marked):
        return OTHER_MARK[mark]
    return None
