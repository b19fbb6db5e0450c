"""Kaldi's position-dependent phones, as in a lang folder's lexicon: AH_B begins a word, and AH_E ends one.

A model learns from the plain phones and marks its guesses afterwards, so no mark can stand in the wrong place.
"""

from dataclasses import replace

import numpy as np

from lvwfst.acoustic.hmm.units import places_in_words
from lvwfst.formats.kaldi.phones import SUFFIXES
from lvwfst.lexicon.reading import LexiconFile


def without_places(lexicon: LexiconFile) -> LexiconFile | None:
    """The lexicon in plain phones, some of which then share a name, or None unless most phones bear their place."""
    names = lexicon.phone_names
    marked = np.array([SUFFIXES.index(name[-2:]) if name[1:].endswith(SUFFIXES) else -1 for name in names])
    if 2 * np.count_nonzero(marked[lexicon.phones] == places_in_words(lexicon.offsets)) <= len(lexicon.phones):
        return None
    plain = [name if place < 0 else name[:-2] for name, place in zip(names, marked, strict=True)]
    return replace(lexicon, phone_names=plain)
