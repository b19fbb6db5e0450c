import numpy as np

from lvwfst.base.word import Word
from lvwfst.graph.parts import Words

def greedy_text(columns: np.ndarray, texts: list[bytes], blank: int) -> tuple[bytes, int]:
    """The text that each frame's best column writes under CTC, and how many frames are blank."""

def token_records(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places among the labels of a label search's path that hold its model's tokens, and those tokens."""

def link_texts(segments: np.ndarray, lasts: np.ndarray, tokens: list[bytes]) -> list[bytes]:
    """What the model's tokens write along each link of a lattice, whose segments are the tokens' records."""

class WordReader:
    """Labels run ahead of the sound, so a word takes its times from the marks.

    With `tokens`, the text of each of the model's, a word's `spaced` is all that they wrote since the word before.
    """

    words: list[Word]
    labels: list[int]  # The first output label of each word
    def __init__(self, table: Words, frame_shift: float, tokens: list[bytes] | None = None) -> None: ...
    @property
    def ends_in_garbage(self) -> bool:
        """Rejected speech is a run of unknown words with no spelling, which is given as one."""
    def fork(self) -> WordReader:
        """A reader that goes on from here, and leaves this one as it is. It takes only a word that may still grow."""
    def read(self, records: np.ndarray) -> None: ...
    def close_last(self, time: int) -> None:
        """Ends a word that the speech stopped in, if its label has come."""
    def end_text(self) -> None:
        """Gives the last word what the tokens wrote after it."""
