from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

def is_sorted(rows: np.ndarray) -> bool: ...
def merge_runs(runs: Sequence[Iterator[Any]], levels: Sequence[Sequence[Any]], block_rows: int) -> tuple[int, int]:
    """Appends arrays to the columns of each level, and counts the repeated n-grams and the missing prefixes.

    The last run only fills gaps in the others, so its repeats do not count.
    """
