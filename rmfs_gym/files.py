"""Reading and writing files safely: bounded reads, atomic writes and format versions."""

import csv
import io
import json
import os
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from rmfs_gym.errors import InputError, brief

FilePath: TypeAlias = str | os.PathLike[str]

MAX_FILE_BYTES = 512 * 2**20


def read_bytes(path: FilePath, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        with open(path, "rb") as file:
            fits = os.fstat(file.fileno()).st_size <= limit
            content = file.read(limit + 1) if fits else b""
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if not fits or len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 2**20} MB")
    return content


def read_json(path: FilePath, kind: str, newest: int) -> dict[str, Any]:
    """A JSON file of the given `kind`, whose format version is at most `newest`."""
    content = read_bytes(path)
    try:
        document = json.loads(content)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a {kind} file") from None
    except ValueError as error:
        raise InputError(f"{path} is truncated or not JSON: {error}") from error
    if not isinstance(document, dict) or type(document.get("format")) is not int:
        raise InputError(f'{path} is not an rmfs-gym {kind} file: it has no "format" number')
    if document.get("kind", kind) != kind:
        raise InputError(f"{path} is of kind {brief(document['kind'])}, but {kind!r} is needed")
    if not 1 <= document["format"] <= newest:
        raise InputError(
            f"{path} has {kind} format {brief(document['format'])}, and this release reads "
            f"up to format {newest}: upgrade rmfs-gym"
        )
    return document


def check_writable(path: FilePath) -> None:
    """Refuse an output path before the work is done, not after."""
    target = Path(path).absolute()
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    folder = next(parent for parent in target.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: {folder} is not a writable folder")


@contextmanager
def atomic(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` once it is complete."""
    check_writable(path)
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    scratch = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if scratch.exists():
            scratch.unlink()


def write_text(path: FilePath, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_json(path: FilePath, document: Mapping[str, Any], indent: int | None = None) -> None:
    separators = None if indent else (",", ":")
    text = json.dumps(document, indent=indent, separators=separators, allow_nan=False)
    write_text(path, text + "\n")


def write_csv(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [_as_plain_text(cell) for cell in row] for row in (header, *rows)
    )
    write_text(path, text.getvalue())


def _as_plain_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a user's text as a formula."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + cell
    return cell
