"""Learns a joint-sequence model: aligns each entry into graphones, and trains an n-gram model on those."""

import re
from collections.abc import Sequence
from itertools import chain

import numpy as np

from lvwfst.formats.g2p_model import FIRST_GRAPHONE, G2pData
from lvwfst.formats.lexicon import LexiconFile
from lvwfst.g2p import _graphones
from lvwfst.g2p.letters import MAX_LETTERS, Alphabet, casing_of, is_tag, letters_of
from lvwfst.indexing import ranges
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START
from lvwfst.lm.train import estimate
from lvwfst.problems import Error

METHOD_VERSION = 1  # Raise it when a lexicon would give another model, so that cached ones are trained anew.
DEFAULT_ORDER = 7
EM_ROUNDS = 8
MAX_PHONES_A_LETTER = 10  # On average over an entry
MAX_PHONES = 200
_DIGIT = re.compile(r"\d")

# A word's letters and its phones
Example = tuple[str, tuple[str, ...]]


def train_g2p(lexicon: LexiconFile, order: int = DEFAULT_ORDER) -> G2pData:
    casing = casing_of([word for word in lexicon.words if not is_tag(word)])
    spellings, pronunciations = zip(*_examples(lexicon, casing), strict=True)
    letters = "".join(sorted(set("".join(spellings))))
    phone_names = tuple(sorted(set(chain.from_iterable(pronunciations))))

    letter_ids, letter_offsets = Alphabet(letters, casing).numbered(spellings)
    phone_ids, phone_offsets = _numbered_phones(pronunciations, phone_names)
    # Both are [letters of all entries]: each one's graphone, and how many phones that has.
    aligned, sizes = _graphones.align(letter_ids, letter_offsets, phone_ids, phone_offsets, EM_ROUNDS)

    # One place where each graphone occurs. Sorting them by letter puts a letter's n-grams side by side in the trie.
    places = np.unique(aligned, return_index=True)[1]
    places = places[np.argsort(letter_ids[places], kind="stable")]
    renumbered = np.zeros(aligned.max() + 1, np.int32)
    renumbered[aligned[places]] = FIRST_GRAPHONE + np.arange(len(places))
    own_phones, _ = ranges((np.cumsum(sizes) - sizes)[places], sizes[places])

    vocabulary = [SENTENCE_START, SENTENCE_END, *map(str, range(len(places)))]
    ngrams = estimate(vocabulary, _backward_sentences(renumbered[aligned], letter_offsets), order)
    return G2pData(
        casing,
        letters,
        phone_names,
        letter_starts=FIRST_GRAPHONE + np.searchsorted(letter_ids[places], np.arange(len(letters) + 1)),
        phone_starts=np.r_[[0] * (FIRST_GRAPHONE + 1), np.cumsum(sizes[places])],
        phones=phone_ids[own_phones],
        starts=ngrams.starts,
        words=ngrams.words,
        children=ngrams.children,
        suffixes=ngrams.suffixes,
        costs=ngrams.costs,
        backoffs=np.maximum(ngrams.backoffs, 0),  # Rounding can leave one just below.
    )


def _examples(lexicon: LexiconFile, casing: str) -> list[Example]:
    """The distinct entries that show how words are spelt. They are sorted, so the order of lines does not matter."""
    entries = [(letters_of(word, casing), tuple(phones)) for word, phones, _ in lexicon.entries() if not is_tag(word)]
    # A few words such as "mp3" do not teach how to read numbers. Where most have digits, those are letters or tones.
    without_digits = [entry for entry in entries if not _DIGIT.search(entry[0])]
    if 2 * len(without_digits) > len(entries):
        entries = without_digits
    examples = sorted(
        (letters, phones)
        for letters, phones in dict.fromkeys(entries)
        if len(letters) <= MAX_LETTERS and len(phones) <= min(MAX_PHONES, MAX_PHONES_A_LETTER * len(letters))
    )
    if not examples:
        raise Error(
            f"{lexicon.path}: it has no entry to learn pronunciations from. Give ordinary words of up to "
            f"{MAX_LETTERS} letters, with up to {MAX_PHONES_A_LETTER} phones a letter."
        )
    return examples


def _numbered_phones(pronunciations: Sequence[Sequence[str]], names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    numbers = {name: number for number, name in enumerate(names)}
    phones = np.fromiter(map(numbers.__getitem__, chain.from_iterable(pronunciations)), np.int32)
    return phones, np.cumsum([0, *map(len, pronunciations)], dtype=np.int64)


def _backward_sentences(graphones: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Each entry from its last graphone to its first, between <s> and </s>, which are 0 and 1.

    That way round does better in English, where an ending decides the stress and so the vowels before it.
    """
    edges = np.column_stack([offsets[:-1], offsets[1:]]).ravel()
    return np.insert(graphones, edges, np.tile([1, 0], len(offsets) - 1))[::-1]
