"""The cache's files. Each is written once, atomically, and checked whenever it is read."""

import getpass
import hashlib
import logging
import os
import re
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import numba

log = logging.getLogger(__name__)

DAY = 24 * 3600
MOST_BYTES, MOST_IDLE_DAYS = 200 * 2**20, 30
# The system frees a killed process's lock at once. This limit is for one that is suspended, and for
# file systems whose locks always seem taken.
MOST_WAIT_SECONDS = 120.0
CHECKSUM_BYTES = 32
# Pruning touches nothing else. Releases up to 0.2.0 made a folder for each layer.
OUR_NAMES = re.compile(r".+-[0-9a-f]{32}\.(bin|lock|tmp)|[a-z]+-[0-9a-f]{16}")

_has_warned = _has_waited_in_vain = False


def preferred() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(numba.config.CACHE_DIR or home, "rmfs-gym").absolute()


def read(name: str) -> bytes | None:
    """None for a file that is missing, cut, altered, or was written under another name."""
    for folder in _folders():
        path = folder / f"{name}.bin"
        with suppress(OSError):
            stored = path.read_bytes() if _is_trusted(folder) else b""
            content = stored[CHECKSUM_BYTES:]
            if stored[:CHECKSUM_BYTES] == _checksum(name, content):
                with suppress(OSError):
                    os.utime(path)  # pruning goes by the last use
                return content
    return None


def write(name: str, content: bytes) -> None:
    if (folder := writable()) is None:
        return
    scratch = folder / f"saving-{uuid.uuid4().hex}.tmp"
    try:
        scratch.write_bytes(_checksum(name, content) + content)
        os.replace(scratch, folder / f"{name}.bin")
    except OSError as error:
        _warn(f"cannot write to {folder} ({error.strerror}), so later runs compile again")
    finally:
        with suppress(OSError):
            scratch.unlink()


def keep_in_preferred(name: str) -> bool:
    """Whether the preferred folder holds the file, after taking it from the other if need be."""
    path = preferred() / f"{name}.bin"
    if not os.path.exists(path) and (content := read(name)) is not None:
        write(name, content)
    return os.path.exists(path) and _is_trusted(path.parent)


@contextmanager
def lock(name: str, wait: bool) -> Iterator[bool]:
    """Yields False if another process holds the lock, and `wait` is off.

    A lock only spares double work, so where none is to be had the work goes on without.
    """
    from filelock import FileLock, Timeout

    global _has_waited_in_vain
    seconds = MOST_WAIT_SECONDS if wait and not _has_waited_in_vain else 0
    with ExitStack() as held:
        may_work = True
        if folder := writable():
            path = folder / f"{name}.lock"
            try:
                held.enter_context(FileLock(path, timeout=seconds))
            except Timeout:
                may_work = wait
                _has_waited_in_vain |= wait
            except (OSError, NotImplementedError):
                pass
        yield may_work


@cache
def writable() -> Path | None:
    """The folder that takes new files. Asking for it prunes it, once in a process."""
    refusals = []
    for folder, mode in zip(_folders(), (0o755, 0o700), strict=False):
        try:
            folder.mkdir(mode, parents=True, exist_ok=True)
            if not _is_trusted(folder):
                raise PermissionError(0, "it belongs to another user")
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            refusals.append(f"cannot write to {folder} ({error.strerror})")
            continue
        if refusals:
            _warn(f"{refusals[0]}, so compiled code goes to {folder}")
        with suppress(OSError):
            prune(folder)
        return folder
    _warn(f"{refusals[0]}, so later runs compile again")
    return None


def prune(folder: Path) -> None:
    """Remove what has long been unused, and the least recently used while the cache is too large.

    What was used within a day stays, since another installation may be running on it.
    """
    items = []
    for path in folder.iterdir():
        if OUR_NAMES.fullmatch(path.name):
            with suppress(OSError):  # another process may be pruning too
                items.append((*_last_use_and_size(path), path))
    total = sum(size for _, size, _ in items)
    for last_use, size, path in sorted(items):
        days = (time.time() - last_use) / DAY
        if days > (MOST_IDLE_DAYS if path.suffix in (".bin", "") and total <= MOST_BYTES else 1):
            total -= size
            with suppress(OSError):
                shutil.rmtree(path) if path.is_dir() else path.unlink()


def _last_use_and_size(path: Path) -> tuple[float, int]:
    own = path.stat()
    if not path.is_dir():
        return own.st_mtime, own.st_size
    files = [file.stat() for file in path.rglob("*") if file.is_file()]
    last_use = max([own.st_mtime, *(file.st_atime for file in files)])
    return last_use, sum(file.st_size for file in files)


@cache
def _folders() -> list[Path]:
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    try:
        return [preferred(), Path(tempfile.gettempdir(), f"rmfs-gym-{user}")]
    except OSError:  # a read-only container has no temporary folder
        return [preferred()]


def _is_trusted(folder: Path) -> bool:
    """The files hold machine code, so they must come from this user, or from root's image."""
    return not hasattr(os, "getuid") or folder.stat().st_uid in (os.getuid(), 0)


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _warn(problem: str) -> None:
    global _has_warned
    if not _has_warned:
        log.warning(f"rmfs-gym: {problem}. NUMBA_CACHE_DIR can name another folder.")
    _has_warned = True
