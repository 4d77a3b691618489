"""Which tests may catch a fault, and in which order they try."""

from collections import Counter
from typing import Any

NEVER = (
    # These are slow, and test other things than the faults are drawn from.
    "tests/compiled/",
    "tests/project/",
    "tests/pictures/test_replay",
    "tests/readers/test_fuzzing",
    # A replay of what was recorded fails at any change, right or wrong.
    "tests/release/test_release.py::test_every",
    "tests/release/test_release.py::test_released",
    "tests/release/test_released_agents.py::test_networks",
    "tests/release/test_released_agents.py::test_episodes",
    "tests/evaluation/test_benchmark.py::test_a_sample_of_the_references",
    "tests/evaluation/test_benchmark.py::test_best_known_episodes_replay",
    "tests/evaluation/test_learning.py::test_each_id_has_all_held_out_settings",
)
# The modules whose job is to open old files, which only old files can test.
OPENERS = (
    "rmfs_gym/env/migration.py",
    "rmfs_gym/evaluation/running/old_cache_keys.py",
    "rmfs_gym/evaluation/running/store.py",
    "agents/training/checkpoint.py",
)
# Tests that hold recorded costs count only for the code that handles such records.
ONLY_FOR = {
    "tests/release/": OPENERS,
    "tests/evaluation/test_compare.py::test_episodes_of_release": OPENERS,
    "tests/evaluation/test_benchmark.py": ("rmfs_gym/evaluation/",),
    "tests/evaluation/test_standings.py": ("rmfs_gym/evaluation/",),
}
# What pytest spends on any test, and how much sooner those of a fault's own package come.
OVERHEAD_SECONDS, OWN_PACKAGE = 0.003, 4


def is_traced(file: str) -> bool:
    return not file.startswith(NEVER)


def counts(test: str, path: str) -> bool:
    limits = [paths for start, paths in ONLY_FOR.items() if test.startswith(start)]
    return not test.startswith(NEVER) and all(map(path.startswith, limits))


def tests_for(
    fault: int, path: str, tests: dict[str, Any], seconds: float, is_at_import: bool = False
) -> dict[str, float]:
    """The tests to try, with their usual seconds, until those add up to `seconds`.

    Each test function gets an equal share of the time, or one with a hundred quick cases would
    use it all.
    """
    reaching = {
        test: about["seconds"] + OVERHEAD_SECONDS
        for test, about in tests.items()
        if (is_at_import or fault in about["faults"]) and counts(test, path)
    }
    own = f"tests/{path.removeprefix('rmfs_gym/').partition('/')[0]}/"
    spent, turns = Counter[str](), {}
    for test in sorted(reaching, key=reaching.__getitem__):
        function = test.partition("[")[0]
        spent[function] += reaching[test]
        turns[test] = spent[function] / (OWN_PACKAGE if test.startswith(own) else 1)
    chosen: dict[str, float] = {}
    for test in sorted(turns, key=turns.__getitem__):
        if sum(chosen.values()) >= seconds:
            break
        chosen[test] = reaching[test]
    return chosen
