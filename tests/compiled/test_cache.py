"""The cache of compiled code, under real processes."""

import os
import sys
import time

import pytest

from rmfs_gym.compiled.cache import folder

BOTH = "print(total(FLOATS), total(INTS))"
RIGHT = "8.5 24.0"
# Stops in the middle of a compilation, with the lock held.
STALL = """
import time
def during_compilation():
    print("stalled", flush=True)
    time.sleep(200)
"""
AT_ONCE = """
import glob, time
open(f"ready-{os.getpid()}", "w").close()
while len(glob.glob("ready-*")) < 3:
    time.sleep(0.005)
"""
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits and owners")


def test_processes_that_start_together_compile_each_signature_once(toy):
    orders = BOTH, "ints = total(INTS); print(total(FLOATS), ints)", BOTH
    outcomes = [toy.finish(each) for each in [toy.start(AT_ONCE + code) for code in orders]]
    assert [outcome.printed for outcome in outcomes] == [RIGHT] * 3
    assert sum(outcome.compiled.count("total") for outcome in outcomes) == 2
    assert toy.run(BOTH)[:3] == (RIGHT, [], [])


def test_a_killed_process_blocks_nobody(toy):
    with toy.start(BOTH, STALL) as first:
        try:
            assert first.stdout.readline() == "stalled\n"
            second = toy.start(BOTH)
            assert "waiting for another process" in second.stderr.readline()
        finally:
            first.kill()
    began = time.monotonic()
    assert toy.finish(second).printed == RIGHT
    assert time.monotonic() - began < folder.MOST_WAIT_SECONDS / 2


def test_a_suspended_process_is_waited_for_only_so_long(toy):
    impatient = "from rmfs_gym.compiled.cache import folder; folder.MOST_WAIT_SECONDS = 0.2"
    with toy.start(BOTH, STALL) as first:
        try:
            assert first.stdout.readline() == "stalled\n"
            assert toy.run(BOTH, impatient).printed == RIGHT
            assert first.poll() is None
        finally:
            first.kill()


def test_damaged_files_are_compiled_again(toy):
    code = "print(*(total(np.array([1, 2], kind)) for kind in 'i1 i2 i4 i8 f4 f8'.split()))"
    right = toy.run(code).printed
    assert right == " ".join(["9.0"] * 6)
    empty, cut, flipped, misplaced, intact, _ = sorted(toy.cache.glob("*.bin"))
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:-100])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 3] ^= 1
    flipped.write_bytes(content)
    misplaced.write_bytes(intact.read_bytes())  # the code for another signature
    mended = toy.run(code)
    assert (mended.printed, mended.compiled.count("total")) == (right, 4)
    assert toy.run(code).compiled == []


@posix_only
def test_a_full_disk_gives_one_warning(toy):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    outcome = toy.run(BOTH, full)
    assert outcome.printed == RIGHT
    assert sum("cannot write to" in line for line in outcome.errors) == 1
    assert [path for path in toy.cache.iterdir() if path.suffix != ".lock"] == []


def test_the_temporary_folder_stands_in_for_one_that_cannot_be_written(toy):
    toy.cache.parent.touch()
    first = toy.run(BOTH)
    (warning,) = [line for line in first.errors if "cannot write to" in line]
    assert first.printed == RIGHT
    assert str(toy.cache) in warning and str(toy.folder / "temporary") in warning
    assert toy.run(BOTH)[:3] == (RIGHT, [], [])


def test_another_processor_gets_code_of_its_own(toy):
    toy.run("total(FLOATS)")
    assert "total" in toy.run("total(FLOATS)", NUMBA_CPU_NAME="generic").compiled
    assert len(list(toy.cache.glob("*.bin"))) == 2


@posix_only
def test_a_strangers_folder_is_neither_read_nor_written(tmp_path, monkeypatch, caplog):
    theirs, ours = tmp_path / "theirs", tmp_path / "ours"
    monkeypatch.setattr(folder, "_has_warned", False)
    monkeypatch.setattr(folder, "writable", folder.writable.__wrapped__)
    monkeypatch.setattr(folder, "_folders", lambda: [theirs])
    folder.write("name", b"code")
    assert folder.read("name") == b"code"
    if os.getuid() == 0:
        os.chown(theirs, 12345, -1)
    else:
        monkeypatch.setattr(os, "getuid", lambda: 12345)
    assert folder.read("name") is None
    monkeypatch.setattr(folder, "_folders", lambda: [theirs, ours])
    folder.write("other", b"code")
    assert not (theirs / "other.bin").exists()
    assert "belongs to another user" in caplog.text


def aged(path, days, size=10):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(bytes(size))
    for each in (path, path.parent):
        os.utime(each, (time.time() - days * folder.DAY,) * 2)
    return path


def test_a_process_that_compiles_removes_what_has_long_been_unused(toy):
    toy.run("total(FLOATS)")
    (in_use,) = toy.cache.glob("*.bin")
    os.utime(in_use, (0, 0))
    toy.run("total(FLOATS)")
    gone = [
        aged(toy.cache / f"step-{'a' * 32}.bin", 31),
        aged(toy.cache / f"step-{'a' * 32}.lock", 2),
        aged(toy.cache / f"saving-{'a' * 32}.tmp", 2),
        aged(toy.cache / f"sim-{'a' * 16}" / "of-an-older-release.nbc", 40).parent,
    ]
    kept = [
        in_use,
        aged(toy.cache / f"step-{'b' * 32}.bin", 29),
        aged(toy.cache / f"env-{'b' * 16}" / "of-an-older-release.nbc", 3),
        aged(toy.cache / "notes.txt", 400),
    ]
    toy.run("total(INTS)")
    assert [path for path in gone + kept if path.exists()] == kept


def test_a_large_cache_loses_the_least_recently_used_but_nothing_in_use(tmp_path, monkeypatch):
    days = 0.1, 0.5, 2, 5, 9
    files = [aged(tmp_path / f"f{n}-{'a' * 32}.bin", age, 100 + n) for n, age in enumerate(days)]
    for limit, count in ((510, 5), (350, 3), (1, 2)):
        monkeypatch.setattr(folder, "MOST_BYTES", limit)
        folder.prune(tmp_path)
        assert sorted(tmp_path.iterdir()) == files[:count]
