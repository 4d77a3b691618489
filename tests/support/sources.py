"""The files that make up the package, found with or without the symbolic links."""

from pathlib import Path

from helpers import ROOT

HOMES = {"rmfs_gym": "rmfs_gym", "rmfs_gym.agents": "agents", "rmfs_gym.baselines": "baselines"}


def _files():
    for package, home in HOMES.items():
        for path in sorted((ROOT / home).rglob("*")):
            parts = (*package.split("."), *path.relative_to(ROOT / home).parts)
            is_link = home == "rmfs_gym" and ".".join(parts[:2]) in HOMES
            is_litter = any(part.startswith((".", "__pycache__")) for part in parts)
            if path.is_file() and not is_link and not is_litter:
                yield Path(*parts), path


# Where each file is installed, and where its source is.
FILES = dict(_files())
MODULES = {
    ".".join(installed.with_suffix("").parts).removesuffix(".__init__"): source
    for installed, source in FILES.items()
    if source.suffix == ".py"
}
