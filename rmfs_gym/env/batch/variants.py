"""From the keywords of a batch to those of its members."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from rmfs_gym.env.config import Config
from rmfs_gym.errors import InputError, brief, whole_number

log = logging.getLogger(__name__)

MAX_ENVS = 2**16
STEP_LIMIT = "max_episode_steps"

Variants: TypeAlias = Sequence[Mapping[str, Any]] | None


def members_of(
    num_envs: int, keywords: Mapping[str, Any], variants: Variants
) -> tuple[list[Config], list[int]]:
    """Each member's configuration and step limit. Members take the variants in turn."""
    size = whole_number("num_envs", num_envs, 1, MAX_ENVS)
    if variants is None:
        kinds = [_kind(keywords)]
    else:
        kinds = [_variant(keywords, variants, index) for index in range(_count(variants))]
    if size < len(kinds):
        log.warning("only the first %d of %d variants are played: raise num_envs", size, len(kinds))
    configs, limits = zip(*(kinds[index % len(kinds)] for index in range(size)), strict=True)
    return list(configs), list(limits)


def _count(variants: Any) -> int:
    is_list = isinstance(variants, Sequence) and len(variants) > 0
    if not is_list or not all(isinstance(variant, Mapping) for variant in variants):
        raise InputError(
            "variants must be a list of dicts of keywords, such as [{'robots': 6}, {'robots': 9}], "
            f"not {brief(variants)}"
        )
    return len(variants)


def _variant(keywords: Mapping[str, Any], variants: Any, index: int) -> tuple[Config, int]:
    try:
        return _kind({**keywords, **variants[index]})
    except InputError as error:
        raise type(error)(f"variants[{index}]: {error}") from None


def _kind(keywords: Mapping[str, Any]) -> tuple[Config, int]:
    ours = dict(keywords)
    limit = ours.pop(STEP_LIMIT, None)
    # -1 is how `gym.make` is told to set no limit.
    is_endless = limit is None or (isinstance(limit, int) and limit == -1)
    return Config.of(ours), 0 if is_endless else whole_number(STEP_LIMIT, limit, 1, 2**62)
