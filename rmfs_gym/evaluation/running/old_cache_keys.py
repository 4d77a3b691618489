"""How release 0.1.0 named its stored episodes: after reprs, which have gained fields since."""

import dataclasses
import hashlib
from functools import lru_cache
from typing import Any

from rmfs_gym.evaluation.running.jobs import Job
from rmfs_gym.warehouse.scenario import Scenario, SkuLists

FIELDS = {
    "Floor": "rows",
    "Constants": "speed cell_size lift_time pick_time pick_time_cv order_capacity buffer "
    "wage_per_hour cost_per_km",
    "Recipe": "orders robots lines mean_lines max_lines skus skus_per_pod sku_skew order_rate",
    "Rules": "lanes conflict_free order_rule pod_rule dispatch_period max_tasks shortlist strict",
    "Scenario": "floor constants orders robots skus recipe stock order_pool releases robot_pods "
    "sku_names order_names",
}


def key_of_0_1_0(job: Job, policy_fingerprint: str) -> str | None:
    """The text whose hash named this job's file, or None if that release could not play it."""
    factory = job.factory
    if factory.own or factory.max_episode_steps or job.warm_up:
        return None
    scenario = _fingerprint(factory.config.scenario)
    rules = _first_repr(factory.config.rules.updated(job.changed_rules))
    if scenario is None or rules is None:
        return None
    return f"('0.1.0', {policy_fingerprint!r}, {scenario!r}, {rules}, {job.seed})"


@lru_cache(maxsize=256)
def _fingerprint(scenario: Scenario) -> str | None:
    digest = hashlib.sha256()
    for name in FIELDS["Scenario"].split():
        if (text := _first_repr(getattr(scenario, name))) is None:
            return None
        digest.update(text.encode())
    return digest.hexdigest()


def _first_repr(value: Any) -> str | None:
    if isinstance(value, SkuLists):
        return repr([value.starts.tolist(), value.skus.tolist()])
    if not dataclasses.is_dataclass(value):
        return repr(value)
    kind = type(value).__name__
    names = FIELDS[kind].split()
    added = (field for field in dataclasses.fields(value) if field.name not in names)
    if any(getattr(value, field.name) != field.default for field in added):
        return None
    return f"{kind}({', '.join(f'{name}={getattr(value, name)!r}' for name in names)})"
