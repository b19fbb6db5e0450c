"""Learns a joint-sequence model: aligns each entry into graphones, and trains n-gram models on those."""

import re
from collections.abc import Sequence
from itertools import chain

import numpy as np

from lvwfst.base.indexing import ranges
from lvwfst.base.problems import Error
from lvwfst.formats.ngram.g2p_model import FIRST_GRAPHONE, G2pData, Ngrams
from lvwfst.formats.ngram.table import MAX_ORDER
from lvwfst.g2p import _graphones
from lvwfst.g2p.letters import MAX_LETTERS, Alphabet, casing_of, letters_of
from lvwfst.g2p.places import without_places
from lvwfst.lexicon.reading import LexiconFile, is_tag
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START
from lvwfst.lm.train import estimate

METHOD_VERSION = 2  # Raise it when a lexicon would give another model, so that cached ones are trained anew.
DEFAULT_ORDER = 6
EM_ROUNDS = 8
# At this scale, the costs of a held-out word's guesses best predict which of them is right.
GRAPHONE_WEIGHT, CLASS_WEIGHT = 0.75, 0.3
AMBIGUOUS_SHARE = 1 / 3  # Of all the letters in the lexicon's words
MAX_PHONES_A_LETTER = 10  # On average over an entry
MAX_PHONES = 200
_DIGIT = re.compile(r"\d")

# A word's letters and its phones
Example = tuple[str, tuple[str, ...]]


def train_g2p(lexicon: LexiconFile, order: int = DEFAULT_ORDER) -> G2pData:
    casing = casing_of([word for word in lexicon.words if not is_tag(word)])
    plain = without_places(lexicon)
    spellings, pronunciations = zip(*_examples(plain or lexicon, casing), strict=True)
    letters = "".join(sorted(set("".join(spellings))))
    phone_names = tuple(sorted(set(chain.from_iterable(pronunciations))))

    letter_ids, letter_offsets = Alphabet(letters, casing).numbered(spellings)
    phone_ids, phone_offsets = _numbered_phones(pronunciations, phone_names)
    # Both are [letters of all entries]: each one's graphone, and how many phones that has.
    aligned, sizes = _graphones.align(letter_ids, letter_offsets, phone_ids, phone_offsets, EM_ROUNDS)

    # One letter of the lexicon for each graphone. Sorting them puts a letter's n-grams side by side in the trie.
    firsts = np.unique(aligned, return_index=True)[1]
    firsts = firsts[np.argsort(letter_ids[firsts], kind="stable")]
    renumbered = np.zeros(aligned.max() + 1, np.int32)
    renumbered[aligned[firsts]] = FIRST_GRAPHONE + np.arange(len(firsts))
    own_letters, own_sizes = letter_ids[firsts], sizes[firsts]
    own_phones = phone_ids[ranges((np.cumsum(sizes) - sizes)[firsts], own_sizes)[0]]

    sentences = _backward_sentences(renumbered[aligned], letter_offsets)
    totals, entropies = _ambiguity(own_letters, np.bincount(sentences)[FIRST_GRAPHONE:])
    classes = _classes(own_letters, totals, entropies)
    # English has about 1 nat a letter. Where spelling is more regular, classes only blur its rules.
    class_weight = CLASS_WEIGHT * min(1, float(np.average(entropies, weights=totals)))
    return G2pData(
        casing,
        plain is not None,
        letters,
        phone_names,
        letter_starts=FIRST_GRAPHONE + np.searchsorted(own_letters, np.arange(len(letters) + 1)).astype(np.int32),
        phone_starts=np.r_[[0] * (FIRST_GRAPHONE + 1), np.cumsum(own_sizes)].astype(np.int32),
        phones=own_phones,
        classes=classes,
        ngrams=_ngrams(sentences, order, GRAPHONE_WEIGHT),
        class_ngrams=_ngrams(classes[sentences], min(order + 2, MAX_ORDER), class_weight),
    )


def _examples(lexicon: LexiconFile, casing: str) -> list[Example]:
    """The distinct entries that show how words are spelt. They are sorted, so the order of lines does not matter."""
    entries = [(letters_of(word, casing), tuple(phones)) for word, phones, _ in lexicon.entries() if not is_tag(word)]
    # A few words such as "mp3" do not teach how to read numbers. In many words, digits are letters or tones.
    mixed = sum(not letters.isdigit() for letters, _ in entries if _DIGIT.search(letters))
    if mixed <= max(2, len(entries) / 10):
        entries = [entry for entry in entries if not _DIGIT.search(entry[0])] or entries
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


def _ambiguity(letters: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From each graphone's letter and count: each letter's count, and the entropy of its phones."""
    totals = np.bincount(letters, counts)
    shares = counts / totals[letters]
    return totals, np.bincount(letters, -shares * np.log(shares)).round(9)


def _classes(letters: np.ndarray, totals: np.ndarray, entropies: np.ndarray) -> np.ndarray:
    """A class for <s>, </s> and each graphone. `letters` has each graphone's letter.

    The graphones of the most ambiguous letters, which in English are the vowels, keep a class each, and all others
    share one. N-grams of classes recur at lengths where those of graphones do not, so they learn patterns of stress.
    """
    ranked = np.argsort(-entropies, kind="stable")
    ambiguous = ranked[np.cumsum(totals[ranked]) - totals[ranked] < AMBIGUOUS_SHARE * totals.sum()]
    keys = np.where(np.isin(letters, ambiguous), np.arange(len(letters)), -1)
    return np.r_[0, 1, FIRST_GRAPHONE + np.unique(keys, return_inverse=True)[1]].astype(np.int32)


def _ngrams(sentences: np.ndarray, order: int, weight: float) -> Ngrams:
    vocabulary = [SENTENCE_START, SENTENCE_END, *map(str, range(FIRST_GRAPHONE, sentences.max() + 1))]
    model = estimate(vocabulary, sentences, order)
    backoffs = np.maximum(model.backoffs, 0)  # Rounding can leave one just below.
    return Ngrams(model.starts, model.words, model.children, model.suffixes, weight * model.costs, weight * backoffs)
