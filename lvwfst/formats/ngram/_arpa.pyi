from collections.abc import Sequence

import numpy as np

class LineParser:
    def parse(self, text: bytes, position: int, order: int) -> tuple[str, int, np.ndarray, np.ndarray, np.ndarray]:
        """Returns why and where it stopped, and the words, log10 probabilities and back-offs read before."""
    def vocabulary(self, first: int) -> list[str]: ...

class LineWriter:
    def __init__(self, vocabulary: Sequence[str]) -> None: ...
    def lines(self, words: np.ndarray, logs: np.ndarray, backoffs: np.ndarray | None) -> str: ...
