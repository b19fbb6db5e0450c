from collections.abc import Callable
from typing import Any

import numpy as np

from lvwfst.acoustic.hmm.pdf_mixtures import DeferredPdfs
from lvwfst.search.frame.tables import SearchTables

STATE_RECORD: int

def look_ahead_stride(phones: int) -> int:
    """The cells in a row of the phone look-ahead's table."""

class Search:
    """Serves one utterance at a time, in one thread. A path is an array of (label, time) records."""

    tables_used: SearchTables
    def start(self, logs_effort: bool = False, notes_states: bool = False) -> None:
        """With `notes_states`, which is for no lattice, each word or pause gets a record of the state after it."""
    def widen(self, beam: float) -> None:
        """For the rest of this utterance. The beams that follow the main one widen with it."""
    def read(self, scores: np.ndarray, check: Callable[[], None] | None = None) -> int:
        """Searches the next frames. Returns the number of the first frame that is unusable, or -1.

        `check` is called now and then, and may raise to stop the work.
        """
    def read_on_demand(self, deferred: DeferredPdfs, check: Callable[[], None] | None = None) -> None:
        """Likewise, and computes only the scores that it needs."""
    def progress(self) -> tuple[np.ndarray, np.ndarray, int, bool]:
        """Returns what has settled since the last call, the best path beyond it, its time, and whether it pauses."""
    def marks_since(self, frame: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With `notes_costs`: the marks of the best path so far, or of the result, from the one before this frame.

        Each has its frame, whether it ends a word, and how far the path was then behind the best.
        """
    def best_costs(self, frames: np.ndarray) -> np.ndarray:
        """With `notes_costs`: the cost of the path that was best at each of these frames, or at the last searched."""
    def drop_laggards(self) -> None:
        """If the best path may end where it is, drops those that only `min_active` keeps, so that words can settle."""
    def path_with_states(self, finished: bool) -> tuple[np.ndarray, np.ndarray]:
        """What has settled since the last call, or after `finish` all the rest.

        Each record has a third field, which for a `STATE_RECORD` is its state. Those also get the path's cost so far.
        """
    def finish(self) -> tuple[np.ndarray, float, bool, int]:
        """Returns the best path from where `progress` left off, its cost, whether it is complete, and the frames."""
    def counts(self) -> dict[str, int]: ...
    def best_columns(self) -> np.ndarray:
        """Under CTC: that of each frame."""
    def use(self, hotwords: Any, filling: Any) -> None:
        """As for `SearchGraph`, before `start`. Only a search that takes biasing has it."""
    def details(self) -> dict[str, Any]:
        """What `logs_effort` gathered."""
    def kept_paths(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """After `finish`: the records within the lattice beam, their slacks, and the cost offset of each time."""
