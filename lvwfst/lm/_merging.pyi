import numpy as np

def sorted_places(rows: np.ndarray, num_words: int) -> np.ndarray:
    """The order of int32 [n-grams, order + 2] by their words, which is stable."""

class Merger:
    counts: list[int]  # Of each level so far, then 0
    repeats: int
    missing_prefixes: int
    def __init__(self, file: int, order: int) -> None: ...
    def add_run(self, offset: int, count: int, order: int, buffer_rows: int) -> None: ...
    def merge(self, most: int) -> int:
        """Takes up to this many rows, and returns their number."""
    def block(self, depth: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """What the last merge added to a level: its four columns."""
