import numpy as np

from lvwfst.base.word import Word
from lvwfst.graph.parts import Words

def greedy_text(columns: np.ndarray, texts: list[bytes], blank: int) -> tuple[bytes, int]:
    """The text that each frame's best column writes under CTC, and how many frames are blank."""

class WordReader:
    """Labels run ahead of the sound, so a word takes its times from the marks."""

    words: list[Word]
    labels: list[int]  # The first output label of each word
    def __init__(self, table: Words, frame_shift: float) -> None: ...
    @property
    def ends_in_garbage(self) -> bool:
        """Rejected speech is a run of unknown words with no spelling, which is given as one."""
    def fork(self) -> WordReader:
        """A reader that goes on from here, and leaves this one as it is. It takes only a word that may still grow."""
    def read(self, records: np.ndarray) -> None: ...
    def close_last(self, time: int) -> None:
        """Ends a word that the speech stopped in, if its label has come."""
