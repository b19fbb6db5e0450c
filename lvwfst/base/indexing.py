"""Index arithmetic that takes the place of Python loops."""

import numpy as np


def ranges(starts: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ranges laid end to end, and the range that each number belongs to.

    The starts [5, 2] and counts [2, 3] give [5, 6, 2, 3, 4] and [0, 0, 1, 1, 1].
    """
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (starts - (np.cumsum(counts) - counts))[owners], owners


def ranks_among_equals(keys: np.ndarray) -> np.ndarray:
    """For each key, how many equal ones come before it: [7, 3, 7, 7] gives [0, 0, 1, 2]."""
    order = np.argsort(keys, kind="stable")
    ranks = np.empty(len(keys), np.int32)
    ranks[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return ranks


def distinct_numbers(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """np.unique(numbers, return_inverse=True) for numbers from 0. Where they are dense, it need not sort."""
    if not 0 < numbers.max(initial=0) < 4 * len(numbers):
        return np.unique(numbers, return_inverse=True)
    is_used = np.bincount(numbers) > 0
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[numbers]
