"""The steps that a path takes through a hotword. A string of them is a `str` with a character for each.

Where words are spelled, a step is a byte of their text in one letter case. So a phrase is matched however the model
cuts it into pieces, and in a script without spaces however the LM cuts it into words. Elsewhere a step is a phone,
or where the graph does not tell those, half of a word's label.
"""

import unicodedata
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from lvwfst.base.writing import UNSPACED, has_unspaced
from lvwfst.compiler.words.folded_speller import FoldedSpeller
from lvwfst.graph.checks import require
from lvwfst.graph.data import GraphData
from lvwfst.graph.language import StoredGrammar
from lvwfst.search.graph._hotwords import TokenCounter, UnitSteps, VocabularySteps
from lvwfst.text.casing import TURKISH, casing_language, rough_keys, upper
from lvwfst.tokens.schemes.scheme import TokenScheme

# These are as in csrc/search/graph/steps.h.
NEXT_VARIANT = "\t"
_FIRST_PHONE = 256
_EDGE_BEFORE, _EDGE_AFTER = 1, 2
_MARKED_UNSPACED = "\udcfe\\g<0>\udcff"

_HALF_LABEL = 1 << 15
# How near to a frame's best token an edge must score to be heard. Chosen on dev. A vocabulary guards its own words
# through its longer ones, which leaves room to part a name from what the model has run into it.
_EDGE_NATS = 4.0
_EDGE_NATS_UNGUARDED = 2.0


def _as_steps(text: str) -> str:
    return text.encode(errors="surrogateescape").decode("latin-1")


def _edges_of(text: bytes) -> int:
    """A token that is only a space has one edge."""
    if text.isspace():
        return _EDGE_BEFORE
    return _EDGE_BEFORE * text.startswith(b" ") | _EDGE_AFTER * text.endswith(b" ")


def _guards_longer_words(graph: GraphData) -> bool:
    """A grammar says itself where words may be parted. A transducer would repeat a common word for its bonus."""
    return len(graph.vocabulary) > 0 and not graph.is_folded and not isinstance(graph.language, StoredGrammar)


class PhoneSteps:
    def __init__(self, graph: GraphData) -> None:
        self._of_phones = [chr(_FIRST_PHONE + phone) for phone in range(len(graph.units.names))]
        self.units = UnitSteps(self._of_phones, labels_lead=graph.units.has_context)
        self.longer_words = VocabularySteps(self.units, graph.lexicon) if _guards_longer_words(graph) else None

    def of_phones(self, phones: Iterable[int]) -> str:
        return "".join(map(self._of_phones.__getitem__, phones))


class LabelSteps:
    """A label takes two steps, since a vocabulary may have more words than Unicode has characters."""

    longer_words = None

    def __init__(self, graph: GraphData) -> None:
        halves = divmod(np.arange(len(graph.words.names) + 1, dtype=np.uint32), _HALF_LABEL)
        self.of_labels = (_FIRST_PHONE + np.column_stack(halves)).view("U2")[:, 0]  # str [labels]
        self.units = UnitSteps(self.of_labels.tolist(), are_words=True)


def _marked(text: str) -> str:
    return _as_steps(text if text.isascii() else UNSPACED.sub(_MARKED_UNSPACED, text))


def _unit_steps(graph: GraphData, texts: Sequence[str], units: TokenScheme, model_tokens: TokenScheme) -> UnitSteps:
    """`texts` are those of the graph's `units`, in lower case."""
    # A word of a spaced script ends where an unspaced letter comes, even if the path's word goes on.
    steps = [_as_steps(UNSPACED.sub(r" \g<0> ", text.replace(" ", ""))) for text in texts]
    columns = [column for column, text in enumerate(model_tokens.texts) if b" " in text and _edges_of(text)]
    nats = _EDGE_NATS if graph.vocabulary and not graph.is_folded else _EDGE_NATS_UNGUARDED
    return UnitSteps(steps, edges=list(map(_edges_of, units.texts)), edge_columns=columns, edge_nats=nats)


class TextSteps(ABC):
    """For a graph that spells its words.

    Attributes:
        counter: Of the model's tokens.
        respelled: The `rough_key` of each word of the vocabulary that its lexicon does not spell as it is written.
    """

    def __init__(self, graph: GraphData, units: UnitSteps, texts: list[str], space_tokens: bool) -> None:
        """`texts` are those of the model's tokens, in lower case."""
        self.units = units
        # No space need come before a letter of an unspaced script, but its only token may have one.
        texts = texts + [text.strip() for text in texts if has_unspaced(text)]
        self.counter = TokenCounter(list(map(_as_steps, texts)), space_tokens=space_tokens)
        self.longer_words = None
        self.respelled: set[str] = set()
        if graph.vocabulary:
            vocabulary = VocabularySteps(units, graph.lexicon)
            labels = vocabulary.labels_unlike([_as_steps(self._as_written("\n".join(graph.vocabulary)))])
            self.respelled = set(rough_keys([graph.words.names[label] for label in labels]))
            self.longer_words = vocabulary if _guards_longer_words(graph) else None

    def is_reading(self, word: str) -> bool:
        """Whether it reads as words of the vocabulary that are written otherwise, as 12 does as twelve."""
        return False

    @abstractmethod
    def _as_written(self, text: str) -> str:
        """The letters that the units give it."""

    @abstractmethod
    def of_words(self, words: Sequence[str]) -> list[str]:
        """The variants of each. They are made in one string, as a call for each word would outlast the search."""

    @abstractmethod
    def of_tokens(self, units: Iterable[int]) -> str:
        """Of one of a word's spellings."""


class UnfoldedSteps(TextSteps):
    """For a graph over the model's own tokens."""

    def __init__(self, graph: GraphData, scheme: TokenScheme) -> None:
        self._scheme = scheme
        self._language = casing_language(graph.vocabulary or scheme.letters)
        self._letters = "".join(scheme.letters)
        texts = [self._lowered(text, self._language) for text in scheme.texts]
        units = _unit_steps(graph, texts, scheme, scheme)
        super().__init__(graph, units, texts, space_tokens=bool(scheme.lead and not graph.spacing))

    def _lowered(self, text: bytes, language: str | None) -> str:
        """Tokens that are bytes write a character whole, so then the others' accents must not stand apart."""
        lowered = self._scheme.lowered(text, language).decode(errors="surrogateescape")
        return unicodedata.normalize("NFC", lowered) if self._scheme.has_bytes else lowered

    def _as_written(self, text: str) -> str:
        return self._lowered(self._scheme.encode(text), self._language)

    def _forms(self, text: str) -> Iterator[str]:
        """Each way in which the tokens' steps may write it."""
        scheme = self._scheme
        if scheme.case == "upper" and "ß" not in self._letters.lower():
            text = upper(text, self._language)
        yield self._as_written(text)
        if "ı" in self._letters or "İ" in self._letters:
            # A word cannot tell its language.
            yield self._lowered(scheme.encode(text), None if self._language else TURKISH)
        if scheme.has_bytes:
            # The bytes of a capital have no small letter.
            yield text.encode().lower().decode()

    def of_words(self, words: Sequence[str]) -> list[str]:
        text = "\n".join(words).encode(errors="replace").decode()
        found, *others = (_marked(form).split("\n") for form in dict.fromkeys(self._forms(text)))
        for form in others:
            found = [
                one if one == other else one + NEXT_VARIANT + other for one, other in zip(found, form, strict=True)
            ]
        return found

    def of_tokens(self, units: Iterable[int]) -> str:
        return _marked(self._lowered(self._scheme.text_of(units).replace(b" ", b""), self._language))


class FoldedSteps(TextSteps):
    """For a folded graph, whose units are steps already."""

    def __init__(self, graph: GraphData, units: TokenScheme, model_tokens: TokenScheme) -> None:
        self._folding = graph.folding
        self._speller = FoldedSpeller(model_tokens, graph.folding)
        self._lexicon = graph.lexicon
        letters = [text.decode(errors="surrogateescape") for text in units.texts]
        pieces = self._as_written(b"\n".join(model_tokens.texts).decode(errors="surrogateescape")).split("\n")
        # A reading may have letters that no token has, so each byte counts as a token too.
        texts = [*pieces, *letters]
        super().__init__(graph, _unit_steps(graph, letters, units, model_tokens), texts, bool(model_tokens.lead))

    def _as_written(self, text: str) -> str:
        return self._folding.fold(text)

    @cached_property
    def _spellings(self) -> set[bytes]:
        """Of the vocabulary, word by word."""
        parted = np.insert(self._lexicon.phones, self._lexicon.offsets[:-1], ord(" "))
        return set(parted.astype(np.uint8).tobytes().split())

    def is_reading(self, word: str) -> bool:
        texts = self._speller.texts(word, expands_plain=False)
        return any(self._spellings.issuperset(text.encode().split()) for text in texts)

    def _variants(self, word: str) -> str:
        return NEXT_VARIANT.join(self._speller.texts(word, expands_plain=False))

    def of_words(self, words: Sequence[str]) -> list[str]:
        text = "\n".join(words).encode(errors="replace").decode()
        folded = self._folding.fold(text)
        if (
            folded.replace("\n", "").isalpha()
            and self._speller.can_write(folded.replace("\n", ""))
            and "SS" not in text
        ):
            return _marked(folded).split("\n")
        return _marked("\n".join(map(self._variants, text.split("\n")))).split("\n")

    def of_tokens(self, units: Iterable[int]) -> str:
        return _marked(bytes(units).decode(errors="ignore"))


Steps = PhoneSteps | LabelSteps | TextSteps
_BY_GRAPH: "weakref.WeakKeyDictionary[GraphData, Steps]" = weakref.WeakKeyDictionary()


def _steps_for(graph: GraphData) -> Steps:
    # An imported graph has no lexicon, and the arcs of an unfactored one are no whole phones.
    if not (graph.is_compiled and graph.is_factored):
        require(graph.slots is None, "it has slots, and no whole phones to join them to")
        return LabelSteps(graph)
    if not graph.orthography:
        return PhoneSteps(graph)
    scheme = graph.orthography.scheme
    return FoldedSteps(graph, scheme, graph.model_tokens) if graph.model_tokens else UnfoldedSteps(graph, scheme)


def steps_of(graph: GraphData) -> Steps:
    """All decoders of a graph share them, as long as it lives."""
    return _BY_GRAPH.get(graph) or _BY_GRAPH.setdefault(graph, _steps_for(graph))
