"""Sorts the places of one mesh into groups that look alike, so that each needs only one bake."""

from typing import NamedTuple

import numpy as np

MOST_LOOKS = 32  # of one mesh's instances
_SAME = 2.0  # mean 8-bit levels


class Groups(NamedTuple):
    leaders: list[int]  # for each group, the place where it is baked
    of_place: np.ndarray
    error: float  # how far the instances are from their leaders, in mean levels
    error_of_one: float  # the same, if there were only one group


def group_by_look(prints: np.ndarray, is_instance: np.ndarray) -> Groups:
    """Group the places that look alike, so that they can share a bake.

    `prints` has levels by place, input, point and channel; NaN where none was measured.
    Every object gets a group that looks as it does. Instances may be thousands, so they get few
    groups: the one furthest from all leaders leads the next, until none is far or there are enough.
    """
    leaders: list[int] = []
    of_place = np.zeros(len(prints), int)
    for place in np.flatnonzero(~is_instance).tolist():
        matches = np.flatnonzero(_distances(prints[place], prints[leaders], np.inf) <= _SAME)
        of_place[place] = matches[0] if len(matches) else len(leaders)
        if not len(matches):
            leaders.append(place)
    instances = np.flatnonzero(is_instance)
    if not len(instances):
        return Groups(leaders, of_place, 0.0, 0.0)

    leaders = leaders or [int(instances[np.isfinite(prints[instances]).sum((1, 2, 3)).argmax()])]
    of_instances, nearest, error_of_one = prints[instances], np.full(len(instances), np.inf), 0.0
    limit = max(len(leaders), MOST_LOOKS)
    for number, leader in enumerate(leaders):  # the list grows meanwhile
        distances = _distances(prints[leader], of_instances, 0)
        is_nearer = (distances < nearest) & (nearest > _SAME)
        of_place[instances[is_nearer]], nearest[is_nearer] = number, distances[is_nearer]
        if number == 0:
            error_of_one = float(nearest.mean())
        if number + 1 == len(leaders) < limit and nearest.max() > _SAME:
            leaders.append(int(instances[nearest.argmax()]))
    return Groups(leaders, of_place, float(nearest.mean()), error_of_one)


def _distances(first: np.ndarray, others: np.ndarray, unknown: float) -> np.ndarray:
    """The mean difference in the input that differs most, or `unknown` if no point was measured.

    The worst point in a hundred is left out, since rounding may move it over a pattern's edge.
    """
    if first.size == 0:
        return np.zeros(len(others))
    differences = np.abs(others - first).max(axis=-1)
    counts = np.isfinite(differences).sum(axis=-1)
    ignored = max(differences.shape[-1] // 100, 1)
    sums = np.sort(np.nan_to_num(differences), axis=-1)[..., :-ignored].sum(axis=-1)
    means = sums / np.maximum(counts - ignored, 1)
    return np.where(counts.any(axis=-1), means.max(axis=-1), unknown)
