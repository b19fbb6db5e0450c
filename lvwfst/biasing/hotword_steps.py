"""The steps that a path takes through a hotword. A string of them is a `str` with a character for each.

Where words are spelled, a step is a byte of their text in one letter case. So a phrase is matched however the model
cuts it into pieces, and in a script without spaces however the LM cuts it into words. Elsewhere a step is a phone,
or where the graph does not tell those, half of a word's label.
"""

import unicodedata
import weakref
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from lvwfst.base.writing import UNSPACED, has_unspaced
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
_EDGE_NATS, _EDGE_NATS_WITHOUT_LM = 4.0, 2.0


def _as_steps(text: str) -> str:
    return text.encode(errors="surrogateescape").decode("latin-1")


def _edges_of(text: bytes) -> int:
    """A token that is only a space has one edge."""
    if text.isspace():
        return _EDGE_BEFORE
    return _EDGE_BEFORE * text.startswith(b" ") | _EDGE_AFTER * text.endswith(b" ")


def _guards_longer_words(graph: GraphData) -> bool:
    """A grammar says itself where words may be parted."""
    return len(graph.vocabulary) > 0 and not isinstance(graph.language, StoredGrammar)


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


class TextSteps:
    def __init__(self, graph: GraphData, scheme: TokenScheme) -> None:
        self._scheme = scheme
        self._language = casing_language(graph.vocabulary or scheme.letters)
        self._letters = "".join(scheme.letters)
        self._has_bytes = any("\ufffd" in text.decode(errors="replace") for text in scheme.texts)
        texts = [self._lowered(text, self._language) for text in scheme.texts]
        self.units = self._units(graph, texts)
        # No space need come before a letter of an unspaced script, but its only token may have one.
        texts += [text.strip() for text in texts if has_unspaced(text)]
        self.counter = TokenCounter(list(map(_as_steps, texts)), space_tokens=bool(scheme.lead and not graph.spacing))
        self.longer_words = None
        # The `rough_key` of each word of the vocabulary that its lexicon does not spell as it is written
        self.respelled: set[str] = set()
        if graph.vocabulary:
            vocabulary = VocabularySteps(self.units, graph.lexicon)
            written = self._lowered(scheme.encode("\n".join(graph.vocabulary)), self._language)
            labels = vocabulary.labels_unlike([_as_steps(written)])
            self.respelled = set(rough_keys([graph.words.names[label] for label in labels]))
            self.longer_words = vocabulary if _guards_longer_words(graph) else None

    def _lowered(self, text: bytes, language: str | None) -> str:
        """Tokens that are bytes write a character whole, so then the others' accents must not stand apart."""
        lowered = self._scheme.lowered(text, language).decode(errors="surrogateescape")
        return unicodedata.normalize("NFC", lowered) if self._has_bytes else lowered

    def _units(self, graph: GraphData, texts: Sequence[str]) -> UnitSteps:
        # A word of a spaced script ends where an unspaced letter comes, even if the path's word goes on.
        steps = [_as_steps(UNSPACED.sub(r" \g<0> ", text.replace(" ", ""))) for text in texts]
        edges = list(map(_edges_of, self._scheme.texts))
        columns = graph.hmms.phone_columns[np.flatnonzero(edges), 0].tolist()
        nats = _EDGE_NATS if graph.vocabulary else _EDGE_NATS_WITHOUT_LM
        return UnitSteps(steps, edges=edges, edge_columns=columns, edge_nats=nats)

    def _forms(self, text: str) -> Iterator[str]:
        """Each way in which the tokens' steps may write it."""
        scheme = self._scheme
        if scheme.case == "upper" and "ß" not in self._letters.lower():
            text = upper(text, self._language)
        yield self._lowered(scheme.encode(text), self._language)
        if "ı" in self._letters or "İ" in self._letters:
            # A word cannot tell its language.
            yield self._lowered(scheme.encode(text), None if self._language else TURKISH)
        if self._has_bytes:
            # The bytes of a capital have no small letter.
            yield text.encode().lower().decode()

    @staticmethod
    def _marked(text: str) -> str:
        return _as_steps(text if text.isascii() else UNSPACED.sub(_MARKED_UNSPACED, text))

    def of_words(self, words: Sequence[str]) -> list[str]:
        """The variants of each. They are made in one string, as a call for each word would outlast the search."""
        text = "\n".join(words).encode(errors="replace").decode()
        found, *others = (self._marked(form).split("\n") for form in dict.fromkeys(self._forms(text)))
        for form in others:
            found = [
                one if one == other else one + NEXT_VARIANT + other for one, other in zip(found, form, strict=True)
            ]
        return found

    def of_tokens(self, columns: Iterable[int]) -> str:
        return self._marked(self._lowered(self._scheme.text_of(columns).replace(b" ", b""), self._language))


Steps = PhoneSteps | LabelSteps | TextSteps
_BY_GRAPH: "weakref.WeakKeyDictionary[GraphData, Steps]" = weakref.WeakKeyDictionary()


def _steps_for(graph: GraphData) -> Steps:
    # An imported graph has no lexicon, and the arcs of an unfactored one are no whole phones.
    if not (graph.is_compiled and graph.is_factored):
        require(graph.slots is None, "it has slots, and no whole phones to join them to")
        return LabelSteps(graph)
    return TextSteps(graph, graph.orthography.scheme) if graph.orthography else PhoneSteps(graph)


def steps_of(graph: GraphData) -> Steps:
    """All decoders of a graph share them, as long as it lives."""
    return _BY_GRAPH.get(graph) or _BY_GRAPH.setdefault(graph, _steps_for(graph))
