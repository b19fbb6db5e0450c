"""Tells whether an LM is over words or over a model's tokens, and which of its words each token stands for.

units      "the cats" in the LM    recognized by
token      t h e | c a t s         single letters, and a separator that often follows them
token      ▁the ▁cat s             the model's pieces, with their marks
token-id   i ħ Ϣ                   single characters that the model cannot write. NeMo writes id n as chr(n + 100).
"""

import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lvwfst.base.problems import Error, examples, log, option
from lvwfst.base.writing import has_unspaced, letter_count
from lvwfst.formats.ngram.kenlm_words import UNNAMED
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START, UNKNOWN, BackoffModel
from lvwfst.text.casing import CaseMatcher
from lvwfst.tokens.schemes.characters import SEPARATOR_NAMES
from lvwfst.tokens.schemes.scheme import TokenScheme

LM_UNITS = WORD, TOKEN, TOKEN_ID = "word", "token", "token-id"
NEMO_OFFSET = 100
MISSING = -1  # In the place of a word that the LM lacks

# Shares of the unigram mass
_NEARLY_ALL = 0.9
_MOST = 0.5
_SOME = 0.02
# A separator follows a letter at least this often. One with an unusual name must do so as often as a space does.
_USUAL_SEPARATORS = (*SEPARATOR_NAMES, "_", "␣", "<spc>", "<w>")
_LEAST_AFTER_LETTER, _LEAST_WITH_UNUSUAL_NAME = 0.02, 0.08
_PUNCTUATION = ".,;:!?-'\""
_SAMPLED_LETTERS = 30
_SPARE_WORDS = 1000  # How many more of its words are looked at than the model has tokens
# An LM of spelled words has fewer letters than this, or a lower order, and one of running text hardly ever has.
_MANY_LETTERS, _HIGH_ORDER = 10, 5
# Tools give this cost or more to an <unk> that is not meant to be used.
_UNUSABLE_COST = 200


class AmbiguousUnitsError(Error):
    """The LM may be over words or over tokens."""


@dataclass(frozen=True)
class TokenWords:
    """How the words of an LM stand for a model's tokens. Words are given by their numbers, or as MISSING."""

    offsets: np.ndarray  # int32 [tokens + 1]: token t stands for words[offsets[t] : offsets[t + 1]].
    words: np.ndarray  # int32
    separator: int  # Between two words, in an LM of letters
    separator_first: bool  # Whether its sentences start with one
    separator_last: bool  # Whether they end with one


def word_sizes(lm: BackoffModel, table: TokenWords, scheme: TokenScheme) -> np.ndarray:
    """By word of the LM: the number of letters and spaces that it writes."""
    token_sizes = np.array([letter_count(text.decode(errors="replace")) + text.count(b" ") for text in scheme.texts])
    tokens = np.flatnonzero(np.diff(table.offsets) == 1)
    words = table.words[table.offsets[tokens]]
    sizes = np.ones(len(lm.vocabulary), int)
    sizes[words[words >= 0]] = token_sizes[tokens[words >= 0]]
    return sizes


def missing_cost(lm: BackoffModel) -> float:
    """A token that the LM lacks, with no <unk> to stand for it, costs as much as its rarest."""
    costs = lm.unigram_costs
    return float(costs[costs < _UNUSABLE_COST].max(initial=0))


class LmUnits:
    """An LM's words, seen beside a model's tokens. `name` is the LM's, for messages."""

    def __init__(self, name: str, lm: BackoffModel, scheme: TokenScheme) -> None:
        self._name = name
        self._lm = lm
        self._scheme = scheme
        mass = np.exp(-lm.unigram_costs.astype(float))
        marks = (SENTENCE_START, SENTENCE_END, UNKNOWN)
        # Each word's share of the unigram mass, likeliest first. Of a word LM, the first are enough.
        likeliest = np.argsort(-mass, kind="stable")[: len(scheme.tokens) + _SPARE_WORDS].tolist()
        total = mass.sum() - sum(mass[word] for word in lm.ids_of(marks) if word >= 0)
        self._shares = {
            word: mass[at] / max(total, 1e-30)
            for at in likeliest
            if (word := lm.vocabulary[at]).lower() not in marks and not word.startswith(UNNAMED)
        }

    def _share(self, test: Callable[[str], bool]) -> float:
        return sum(share for word, share in self._shares.items() if test(word))

    @cached_property
    def _model_letters(self) -> frozenset[str]:
        return frozenset(unicodedata.normalize("NFD", "".join(self._scheme.letters).casefold()))

    def _is_letter(self, word: str) -> bool:
        """Whether it is one character that the model can write."""
        return len(word) == 1 and self._model_letters.issuperset(unicodedata.normalize("NFD", word.casefold()))

    def _costs_after(self, firsts: Sequence[str], word: str) -> np.ndarray:
        """The word's bigram cost after each of the others."""
        pairs = self._lm.ids_of([one for first in firsts for one in (first, word)])
        return self._lm.word_costs(pairs, np.arange(len(pairs)) % 2 == 0)[1::2]

    @cached_property
    def _letters(self) -> list[str]:
        return list(filter(self._is_letter, self._shares))

    @cached_property
    def _separator(self) -> str | None:
        """That of an LM of letters, if the model has spaces too."""
        has_spaces = any(b" " in text for text in self._scheme.texts)
        is_of_characters = self._share(lambda word: len(word) == 1 or word[0] == "<") >= _NEARLY_ALL
        if not (has_spaces and is_of_characters and self._letters):
            return None
        signs = (word for word in self._shares if not (self._is_letter(word) or word.isalnum() or has_unspaced(word)))
        letters = self._letters[:_SAMPLED_LETTERS]
        weights = [self._shares[letter] + 1e-30 for letter in letters]
        rates = {
            sign: np.average(np.exp(-self._costs_after(letters, sign)), weights=weights)
            for sign in signs
            if sign not in _PUNCTUATION
        }
        for sign in sorted(rates, key=rates.__getitem__, reverse=True):
            if rates[sign] >= (_LEAST_AFTER_LETTER if sign.lower() in _USUAL_SEPARATORS else _LEAST_WITH_UNUSUAL_NAME):
                return sign
        return None

    def _other_models_error(self, kind: str, strangers: Sequence[str]) -> Error:
        return Error(
            f"{self._name}: it is an LM over {kind} that are not this model's, such as {examples(strangers, 3)}. "
            "Train it with this model's tokenizer, or give an LM of words."
        )

    def _ambiguity_error(self, why: str, unit: str, meaning: str) -> Error:
        return AmbiguousUnitsError(
            f"{self._name}: {why}. If they are its words, as in spelling, add {option('lm_unit', WORD)}. "
            f"If they are {meaning}, add {option('lm_unit', unit)}."
        )

    def _has_token_ids(self) -> bool:
        words = self._shares
        if not self._scheme.has_pieces or not all(len(word) == 1 and ord(word) >= NEMO_OFFSET for word in words):
            return False
        # The ids from 27 to 59 are control characters, which no text has.
        has_controls = any(unicodedata.category(word) == "Cc" for word in words)
        beyond = [word for word in words if ord(word) - NEMO_OFFSET >= len(self._scheme.tokens)]
        if beyond and has_controls:
            raise self._other_models_error("token ids", [str(ord(word) - NEMO_OFFSET) for word in beyond])
        if beyond or len(self._letters) == len(words):
            return False
        if has_controls or self._share(self._is_letter) < _MOST:
            return True
        raise self._ambiguity_error("it has only single characters", TOKEN_ID, "NeMo's codes of token ids")

    def _has_pieces(self) -> bool:
        scheme = self._scheme
        tokens = CaseMatcher(scheme.tokens)
        if (scheme.lead or scheme.trail) and self._share(tokens.__contains__) >= _NEARLY_ALL:
            has_mark = str.endswith if scheme.trail else str.startswith
            return self._share(lambda word: has_mark(word, scheme.mark) and word != scheme.mark) >= _SOME
        if self._share(lambda word: word[0] == "▁" and word != "▁") >= _SOME:
            raise self._other_models_error("word pieces", [word for word in self._shares if word not in tokens])
        return False

    def recognized(self) -> str:
        """One of LM_UNITS."""
        if self._has_token_ids():
            return TOKEN_ID
        if self._has_pieces() or self._separator:
            return TOKEN
        letters = self._letters
        is_running_text = len(letters) >= _MANY_LETTERS and self._lm.order >= _HIGH_ORDER
        needs_spaces = bool(self._scheme.spaces or self._scheme.lead) and not has_unspaced("".join(letters))
        if is_running_text and needs_spaces and self._share(self._is_letter) >= _NEARLY_ALL:
            why = "it has only single letters, and no separator such as |"
            raise self._ambiguity_error(why, TOKEN, "the letters of running text")
        return WORD

    def _words_by_token(self, unit: str, is_of_letters: bool, separator: int) -> list[list[int]]:
        lm, scheme = self._lm, self._scheme
        by_case = CaseMatcher(lm.vocabulary if unit == TOKEN else ())
        unknown = lm.word_ids.get(UNKNOWN, MISSING)
        unknown = unknown if lm.unigram_costs[unknown] < _UNUSABLE_COST else MISSING

        def words_of(name: str, text: str) -> list[int]:
            if (known := name if name in lm.word_ids else by_case.get(name)) is not None:
                return [lm.word_ids[known]]
            if is_of_letters and text == " ":
                return [separator] if separator != MISSING else []
            if is_of_letters and len(text) > 1:
                return [word for letter in text for word in words_of(letter, letter)]
            # An LM without punctuation has no say in it.
            is_punctuation = text.strip() and all(unicodedata.category(one)[0] in "PZ" for one in text)
            return [] if is_punctuation else [unknown]

        names = scheme.tokens if unit == TOKEN else [chr(NEMO_OFFSET + column) for column in range(len(scheme.tokens))]
        texts = (unicodedata.normalize("NFC", text.decode(errors="replace")) for text in scheme.texts)
        silent = {scheme.blank, *scheme.silent}
        return [[] if at in silent else words_of(*pair) for at, pair in enumerate(zip(names, texts, strict=True))]

    def _check_used(self, used: Collection[str]) -> None:
        """`used` are the LM's words that some token stands for."""
        unused = [word for word in self._shares if word not in used]
        share = sum(map(self._shares.__getitem__, unused))
        if share > _MOST:
            raise self._other_models_error("units", unused)
        if share > _SOME:
            log.warning(
                f"{self._name}: {share:.0%} of its unigram mass is on units that the model never writes, such as "
                f"{examples(unused)}. Train it on text as the model writes it."
            )

    def token_words(self, unit: str) -> TokenWords:
        """For an LM whose `unit` is TOKEN or TOKEN_ID."""
        lm = self._lm
        is_of_letters = unit == TOKEN and not self._has_pieces()
        name = self._separator if is_of_letters else None
        separator = lm.word_ids[name] if name else MISSING
        by_token = self._words_by_token(unit, is_of_letters, separator)
        words = np.array([word for own in by_token for word in own], np.int32)
        self._check_used({lm.vocabulary[word] for word in words[words >= 0].tolist()})
        is_first = is_last = False
        if name and SENTENCE_START in lm.word_ids:
            is_first = bool(np.exp(-self._costs_after([SENTENCE_START], name)[0]) > _MOST)
        if name and SENTENCE_END in lm.word_ids:
            end_costs = self._costs_after([name, *self._letters], SENTENCE_END)
            is_last = bool(end_costs[0] < end_costs[1:].min())
        return TokenWords(np.cumsum([0, *map(len, by_token)], dtype=np.int32), words, separator, is_first, is_last)
