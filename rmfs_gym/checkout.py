"""Finds `agents` and `baselines` in a source tree that has lost its symbolic links.

Git on Windows, zip files and the sdist do that. An installed package holds both itself.
"""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parent
TOP_LEVEL = ("agents", "baselines")


class _BesideThePackage:
    def find_spec(self, name: str, *others: Any, **keywords: Any) -> ModuleSpec | None:
        package, _, folder = name.partition(".")
        if package != PACKAGE.name or folder not in TOP_LEVEL:
            return None
        return PathFinder.find_spec(name, [str(PACKAGE.parent)])


def find_unlinked_folders() -> None:
    is_linked = all((PACKAGE / folder / "__init__.py").exists() for folder in TOP_LEVEL)
    if not is_linked and (PACKAGE.parent / "pyproject.toml").exists():
        sys.meta_path.insert(0, _BesideThePackage())
