"""One recording's scores, for a search that reads them more than once."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from lvwfst.acoustic.model import ScoreBlock, computed
from lvwfst.base.problems import Error
from lvwfst.base.progress import Check

# More scores than this are computed again for the second pass. An hour of en-us has 7 GB.
MOST_KEPT_BYTES = 128 << 20


class Scores:
    """Yields blocks, float32 [frames, columns]. `check` is for the search to call, and may raise to stop it."""

    def __init__(self, name: str, open_blocks: Callable[[], Iterable[ScoreBlock]], check: Check | None = None) -> None:
        self.name, self._open_blocks, self.check = name, open_blocks, check
        self._kept: list[np.ndarray] | None = None
        self._frames: int | None = None

    def __iter__(self) -> Iterator[np.ndarray]:
        return self._computed() if self._kept is None else iter(self._kept)

    def blocks(self) -> Iterable[ScoreBlock]:
        """For one last reading, which need compute only the scores that it uses."""
        return self._open_blocks() if self._kept is None else [(scores, 0) for scores in self._kept]

    def in_frames(self, rows: np.ndarray) -> np.ndarray:
        """The times at which some rows start, in the model's frames. Here each row is a frame."""
        return rows

    def _computed(self) -> Iterator[np.ndarray]:
        kept, size, frames = list[np.ndarray](), 0, 0
        for block in self._open_blocks():
            scores = computed(block)[0]
            size, frames = size + scores.nbytes, frames + len(scores)
            if self._frames is not None and frames > self._frames:
                break
            kept.append(scores)
            if size > MOST_KEPT_BYTES:
                kept.clear()
            yield scores
        if self._frames not in (None, frames):
            raise Error(
                f"{self.name}: its length changed while it was being aligned. Save it to a file, and give that."
            )
        self._kept, self._frames = kept if size <= MOST_KEPT_BYTES else None, frames
