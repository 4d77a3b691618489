"""The `where` keyword: conditions such as `status!=cancelled` that a row must meet."""

import fnmatch
import operator
import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.file_options import DataFiles
from rmfs_gym.readers.tables.notice import some_values
from rmfs_gym.readers.tables.records import Records
from rmfs_gym.readers.tables.roles import Role, key
from rmfs_gym.readers.values.durations import duration_seconds

CONDITION = re.compile(r"(.+?)(!=|<>|<=|>=|==|=|<|>|\snot in\s|\sin\s(?=\s*[(\[]))(.*)", re.DOTALL)
SPELLINGS = {"==": "=", "in": "=", "<>": "!=", "not in": "!="}
COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
QUOTED = r"""'[^']*'(?!\w)|"[^"]*"(?!\w)"""
PERIOD = re.compile(r"(\d{4})-(\d\d)(?:-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d))?)?)?")
NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
EXAMPLES = "'status=shipped', 'sku!=POST,DOT', 'quantity<100' or 'date>=2024-03-01'"


class Condition(NamedTuple):
    column: str
    sign: str
    values: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.column}{self.sign}{','.join(self.values)}"

    @property
    def role(self) -> Role:
        return Role(self.column, "where")


def conditions_of(where: Any) -> list[Condition]:
    """From a text, a dict of the values to keep, or a list of those. A function has none."""
    if where is None or callable(where):
        return []
    if isinstance(where, list | tuple) and not any(map(callable, where)):
        return [condition for each in where for condition in conditions_of(each)]
    if isinstance(where, Mapping):
        lists = {c: v if isinstance(v, list | tuple | set) else [v] for c, v in where.items()}
        return [Condition(str(c), "=", tuple(map(str, values))) for c, values in lists.items()]
    if not isinstance(where, str):
        raise InputError(f"where must be like {EXAMPLES}, or a dict or a function: {brief(where)}")
    parts = re.split(r"(?:;|&&?|\sand\s)(?=[^=<>;&]+(?:[=<>]|\sin\s[(\[]))", where)
    return [_parse(part) for part in parts]


def _parse(text: str) -> Condition:
    match = CONDITION.fullmatch(text.strip())
    if not match or re.search(r"(\sor\s|\|).*[=<>]", match[3]):
        raise InputError(f"where cannot read {brief(text)}: write it like {EXAMPLES}")
    sign, rest = SPELLINGS.get(match[2].strip(), match[2].strip()), match[3].strip()
    if "in" in match[2]:
        rest = rest.strip("()[]")
    values = [v.strip() for v in re.findall(rf"\s*(?:{QUOTED})|[^,|]+", rest)] or [""]
    values = [value[1:-1] if re.fullmatch(QUOTED, value) else value for value in values]
    is_bound = len(values) == 1 and (NUMBER.fullmatch(values[0]) or PERIOD.fullmatch(values[0]))
    if sign in COMPARISONS and not is_bound:
        raise InputError(
            f"where {brief(text)} must compare with one number, or a time like 2024-03-01 08:00"
        )
    return Condition(match[1].strip(" `'\""), sign, tuple(values))


def filter_records(records: Records, roles: Mapping[Condition, Role], files: DataFiles) -> None:
    """Drop the records that fail a condition; `roles` say which cells each looks at."""
    flags = [True] * len(records.row_ids)
    for condition, role in roles.items():
        if role.keyword == "where":
            _fill_within_owners(records, role)
        passes = _test(records, condition, role, files)
        if not any(passes):
            raise InputError(
                f"no row of {records.notice.name} has {condition}, as where asks. "
                f"That column holds {some_values(records.column(role))}"
            )
        flags = list(map(operator.and_, flags, passes))
    records.notice.left_out["rows by where"] += flags.count(False)
    records.keep(flags)


def _fill_within_owners(records: Records, role: Role) -> None:
    """Some shops give an order's status on its first row alone."""
    owners, cells = records.cells[records.owner], records.column(role)
    firsts: dict[str, str] = {}
    for owner, cell in zip(owners, cells, strict=True):
        if cell and owner in firsts:
            return
        firsts.setdefault(owner, cell)
    if "" not in firsts.values():
        records.cells[role] = [firsts[owner] for owner in owners]


def _test(records: Records, condition: Condition, role: Role, files: DataFiles) -> list[bool]:
    cells, (_, sign, values) = records.column(role), condition
    is_period = all(map(PERIOD.fullmatch, values))
    if sign in COMPARISONS and not is_period:
        numbers = records.read_numbers(role, files.decimal, exact=True)
        for index in np.flatnonzero(np.isnan(numbers)):
            numbers[index] = duration_seconds(cells[index])
        return COMPARISONS[sign](numbers, float(values[0])).tolist()
    if is_period and not (sign in ("=", "!=") and _are_codes(cells, values)):
        header = key(condition.column)
        times = records.read_times([role], header, time_format=files.time_format, exact=True)
        periods = [_period(value) for value in values]
        for row_id, cell in zip(records.row_ids, cells, strict=True):
            if cell and cell not in times.local:
                records.notice.bad.setdefault(row_id, f"cannot read {brief(cell)} as a time")
        fits = {
            t for t, time in times.local.items() if any(_within(time, sign, *p) for p in periods)
        }
        return [(cell in fits) != (sign == "!=") for cell in cells]
    distinct = {cell: _plain(cell) for cell in cells}
    fits = set()
    for value in values:
        matches = _matcher(_plain(value))
        found = {cell for cell, plain in distinct.items() if matches(plain)}
        fits |= found
        if not found:
            records.notice.remark(
                f"no row has {condition.column}={value}; that column holds {some_values(cells)}"
            )
    return [(cell in fits) == (sign == "=") for cell in cells]


def _are_codes(cells: list[str], values: tuple[str, ...]) -> bool:
    return len(values[0]) == len("2024-03") and not set(values).isdisjoint(cells)


def _period(value: str) -> tuple[float, float]:
    """From its start to the start of the next month, day, minute or second."""
    try:
        start = np.datetime64(value)  # in the unit of its last field
    except ValueError as error:
        raise InputError(f"where: {brief(value)} is no date ({error})") from error
    first, last = np.array([start, start + 1], "datetime64[s]").astype(float)
    return first, last


def _within(time: float, sign: str, start: float, end: float) -> bool:
    bounds = {"<": time < start, "<=": time < end, ">": time >= end, ">=": time >= start}
    return bounds.get(sign, start <= time < end)


def _plain(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return re.sub(r"(?<=\d)\.0+$|\.$", "", text)


def _matcher(value: str) -> Callable[[str], Any]:
    if "*" in value:
        return re.compile(fnmatch.translate(value.replace("[", "[[]"))).match
    return value.__eq__
