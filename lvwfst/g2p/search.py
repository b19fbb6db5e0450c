"""Pronounces words with a trained model."""

from collections.abc import Iterable
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.hmm.units import places_in_words
from lvwfst.base.progress import report
from lvwfst.formats.kaldi.phones import SUFFIXES
from lvwfst.formats.ngram.g2p_model import G2pData
from lvwfst.g2p import _graphones
from lvwfst.g2p.letters import Alphabet

BEAM = 8.0
MAX_HISTORIES = 20  # After each letter
MAX_NBEST = 100
_BATCH = 1000  # Words between chances to interrupt


class Guess(NamedTuple):
    """A guessed pronunciation.

    Attributes:
        phones: Its phones.
        cost: −ln of its probability relative to the word's best guess, which therefore has 0.

    Example:
        >>> import lvwfst
        >>> lvwfst.G2p.train({"no": ["N OW"], "so": ["S OW"]}).apply(["nos"])["nos"][0]
        Guess(phones=('N', 'OW', 'S'), cost=0.0)
    """

    phones: tuple[str, ...]
    cost: float


class G2pSearch:
    """It keeps nothing from one call to the next, so threads may share it."""

    def __init__(self, data: G2pData, beam: float = BEAM, max_histories: int = MAX_HISTORIES) -> None:
        self.data, self._pruning = data, (beam, max_histories)
        self._alphabet = Alphabet(data.letters, data.casing)
        marks = SUFFIXES if data.has_places else [""] * len(SUFFIXES)
        # [phones, places]
        self._phone_names = np.array([[name + mark for mark in marks] for name in data.phone_names], object)
        self.phones = tuple(sorted(set(self._phone_names.flat)))

    def guesses(self, words: Iterable[str], nbest: int = 1) -> dict[str, list[Guess]]:
        """Leaves out the words that get no guess, and does not warn of them."""
        spelt = [(word, letters) for word in dict.fromkeys(words) if (letters := self._alphabet.spell(word))]
        found: dict[str, list[Guess]] = {}
        for first in range(0, len(spelt), _BATCH):
            batch = dict(spelt[first : first + _BATCH])
            found.update(pair for pair in zip(batch, self._search(list(batch.values()), nbest), strict=True) if pair[1])
            if len(spelt) > _BATCH:
                report("Guessing pronunciations", first + len(batch), len(spelt))
        return found

    def _search(self, spellings: list[str], nbest: int) -> list[list[Guess]]:
        letters, offsets = self._alphabet.numbered(spellings)
        counts, costs, ends, phones = _graphones.pronounce(self.data, letters, offsets, nbest, *self._pruning)
        starts = np.r_[0, ends]
        names = tuple(self._phone_names[phones, places_in_words(starts)])
        guesses = map(Guess, (names[start:end] for start, end in pairwise(starts.tolist())), costs.tolist())
        return [list(islice(guesses, count)) for count in counts.tolist()]
