"""Scores for the letters of a folded graph, from what its transducer has heard.

A known text must be found whatever the model's capitals, punctuation, digits and pieces. So its greedy path becomes
rows of scores, like those of a sure CTC model of characters. With _ for the blank:

    tokens   ▁It           ▁  2     .
    rows     ␣ i _ t _ _   ␣ t _ w _ o _ _ _

Any other letter in a row has one low score, so a word that the model misspells is still found.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from lvwfst.acoustic.model import ScoreBlock
from lvwfst.alignment.scores import Scores
from lvwfst.alignment.sentence import Sentence
from lvwfst.base.word import Word
from lvwfst.decoding.greedy import GreedyPath, GreedySearch, chunks_of
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.graph.data import GraphData
from lvwfst.search.label.driver import is_mark
from lvwfst.tokens.schemes.scheme import SPACE

# In nats. Chosen on LibriSpeech's dev, clean and in babble.
WRONG_LETTER_SCORE = -7.0
# Where the model writes nothing, there is still room for the fastest speech.
PAUSE_ROWS_A_SECOND = 50
_BARRED_SCORE = -1e4
_ROWS_A_BLOCK = 2000
# The row before a chunk. It takes no time and holds no letter, and the text may part its words there or not.
_EDGE = -1


class HeardLetters:
    """Threads may share one.

    Attributes:
        recognizer: Its graph's units are the columns of the scores.
    """

    def __init__(self, recognizer: Recognizer) -> None:
        self.recognizer = recognizer
        # Speech that the model passes over would seem not to be spoken, while a word too many does little harm.
        self._greedy = GreedySearch(recognizer, restarts_early=True)

    def scores(self, own: Scores, sentence: Sentence) -> Scores:
        """From the encoder's `own` frames, which are read once. The known text tells how "2" and "St." were said."""
        graph = self.recognizer.graph
        heard = self._greedy.search(own.blocks(), own.name, own.check)
        rows = _LetterRows(own, graph)
        for letters, ends in _spoken_chunks(heard, sentence, graph):
            rows.add_pause(ends[0])
            rows.add_chunk(letters, ends)
        rows.add_pause(heard.frames)
        return rows


class _LetterRows(Scores):
    """Scores whose rows last for different times."""

    def __init__(self, own: Scores, graph: GraphData) -> None:
        super().__init__(own.name, self._blocks, own.check)
        self._blank = graph.hmms.blank
        self._rows_a_frame = PAUSE_ROWS_A_SECOND * graph.frame_shift
        self._columns: list[int] = []  # The best of each row
        self._times = [0.0]  # In frames: the start of the first row, and the end of each

    def add_pause(self, end: float) -> None:
        start = self._times[-1]
        rows = math.ceil((end - start) * self._rows_a_frame)
        self._columns += [self._blank] * rows
        self._times += np.linspace(start, end, rows + 1)[1:].tolist()

    def add_chunk(self, letters: bytes, ends: np.ndarray) -> None:
        columns = [self._blank] * len(ends)
        columns[0] = _EDGE
        columns[1::2] = letters
        self._columns += columns
        self._times += ends.tolist()

    def _blocks(self) -> Iterator[ScoreBlock]:
        # The scores of a row, by its best column
        table = np.full((self._blank + 2, self._blank + 1), WRONG_LETTER_SCORE, np.float32)
        np.fill_diagonal(table, 0)
        table[_EDGE] = _BARRED_SCORE
        table[_EDGE, [self._blank, *SPACE]] = 0
        for first in range(0, len(self._columns), _ROWS_A_BLOCK):
            yield table[self._columns[first : first + _ROWS_A_BLOCK]], 0

    @cached_property
    def _frames_by_row(self) -> np.ndarray:
        return np.array(self._times)

    def in_frames(self, rows: np.ndarray) -> np.ndarray:
        return np.asarray(self._frames_by_row[rows])


def _spoken_chunks(heard: GreedyPath, sentence: Sentence, graph: GraphData) -> Iterator[tuple[bytes, np.ndarray]]:
    """Yields the letters of each, and the frames at which its rows end."""
    folding = graph.folding
    spellings = {bytes(letters) for entry in sentence.entries for letters in entry.variants}
    known = {word for spelling in spellings for word in spelling.split()}

    @cache
    def reading_of(chunk: bytes) -> bytes:
        def misfit(reading: bytes) -> tuple[int, bool]:
            return sum(word not in known for word in reading.split()), any(map(str.isdigit, reading.decode()))

        return min(folding.read(chunk).whole, key=misfit)

    sizes = np.array([0 if is_mark(text) else len(text.strip()) for text in heard.texts], int)
    starts, ends = _token_times(heard, sizes > 0)
    for chunk in chunks_of(heard.texts, folding):
        letters = reading_of(b"".join(heard.texts[chunk]).strip())
        sounding = chunk.start + np.flatnonzero(sizes[chunk])
        if letters and len(sounding):
            # Each token has its share of the rows.
            shares = np.cumsum(np.r_[0, sizes[sounding]]) / sizes[sounding].sum()
            edges = np.r_[starts[sounding], ends[sounding[-1]]]
            yield letters, np.interp(np.linspace(0, 1, 2 * len(letters)), shares, edges)


def _token_times(heard: GreedyPath, has_sound: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The frames at which tokens start and end. Those of one frame share it, and punctuation takes no time."""
    frames = heard.starts[has_sound]
    _, firsts, groups, counts = np.unique(frames, return_index=True, return_inverse=True, return_counts=True)
    own = frames + (np.arange(len(frames)) - firsts[groups]) / counts[groups]
    word_ends = np.maximum(heard.word_ends[has_sound], frames + 1)
    starts, ends = np.zeros((2, len(has_sound)))
    starts[has_sound] = own
    ends[has_sound] = np.minimum(np.r_[own[1:], heard.frames], word_ends)
    return starts, ends


def whole_characters(letters: np.ndarray, starts: Sequence[float], ends: Sequence[float]) -> list[Word]:
    """Joins the bytes of each character along a path, and leaves out the spaces."""
    text = bytes(letters.tolist()).decode()
    edges = np.cumsum([0, *(len(character.encode()) for character in text)]).tolist()
    spans = zip(text, pairwise(edges), strict=True)
    return [Word(character, starts[first], ends[end - 1]) for character, (first, end) in spans if character != " "]
