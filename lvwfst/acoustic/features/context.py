"""Features that depend on a frame's neighbours, such as deltas."""

from collections.abc import Callable

import numpy as np


class ContextReader:
    """Gives the features of normalized cepstra as they come. The first and last frames repeat beyond the edges.

    Args:
        features: Gives those of all but the first `before` and the last `after` frames.
    """

    def __init__(self, features: Callable[[np.ndarray], np.ndarray], before: int, after: int) -> None:
        self._features = features
        self._before = before
        self._after = after
        self._context: np.ndarray | None = None

    def read(self, cepstra: np.ndarray) -> list[np.ndarray]:
        reach = self._before + self._after
        if self._context is None:
            earlier = np.repeat(cepstra[:1], self._before, axis=0)
        else:
            earlier = self._context[max(len(self._context) - reach, 0) :]
        self._context = context = np.concatenate([earlier, cepstra])
        return [np.ascontiguousarray(self._features(context))] if len(context) > reach else []

    def finish(self) -> list[np.ndarray]:
        features = [] if self._context is None else self.read(np.repeat(self._context[-1:], self._after, axis=0))
        self._context = None
        return features
