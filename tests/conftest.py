import os

# Before Numba loads: compiled code then checks its indices, in subprocesses too.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
os.environ.setdefault("SDL_VIDEODRIVER", "dummy")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest

from rmfs_gym.cli import main
from rmfs_gym.registration import IDS


@pytest.fixture(params=[name for name in IDS if name != "RMFS-Flat-v0"])
def env_id(request):
    """The ids whose observation is a dict."""
    return request.param


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder. Returns its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(command):
        try:
            code = main(command.split())
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def figures(monkeypatch):
    """The charts that are saved, as Matplotlib's figures. Their files stay empty."""
    from rmfs_gym.pictures.canvas import Chart

    saved = []
    monkeypatch.setattr(Chart, "savefig", lambda it, path, **_: (saved.append(it), path.touch()))
    return saved
