"""What a stored graph has for words outside its vocabulary. Each part is loaded at its first need."""

import weakref
from collections.abc import Callable, Iterable
from functools import cache, cached_property

import numpy as np

from lvwfst.base.built_in import BUILT_IN, is_built_in
from lvwfst.compiler.words.added_words import read_pronunciations
from lvwfst.compiler.words.new_words import OFF, Guesser, LexiconIndex
from lvwfst.compiler.words.orthography import Speller
from lvwfst.compiler.words.phrase_entries import UsualPhones
from lvwfst.compiler.words.phrase_reader import PhraseReader
from lvwfst.formats.lists.slots import SLOT_SIGN
from lvwfst.graph.data import GraphData
from lvwfst.lexicon.lexicon import LexiconSource, lexicon_of
from lvwfst.lexicon.reading import LexiconFile
from lvwfst.text.casing import usual_case

_BY_GRAPH: "weakref.WeakKeyDictionary[GraphData, GraphLexicons]" = weakref.WeakKeyDictionary()


@cache
def _built_in_lexicon() -> LexiconIndex:
    return LexiconIndex(lexicon_of(BUILT_IN))


def _vocabulary_lexicon(graph: GraphData) -> LexiconFile:
    own, names = graph.lexicon, graph.words.names
    words, lines = [names[label] for label in own.words.tolist()], np.zeros(len(own.words), int)
    used, phones = np.unique(own.phones, return_inverse=True)
    phone_names = [graph.units.names[phone] for phone in used.tolist()]
    return LexiconFile(graph.name, words, lines, own.costs, own.offsets, phones.astype(np.int32), phone_names)


class GraphLexicons:
    """All decoders of a graph share one, which lives as long as the graph."""

    def __init__(self, graph: GraphData) -> None:
        self._graph: GraphData = weakref.proxy(graph)

    @classmethod
    def of(cls, graph: GraphData) -> "GraphLexicons":
        return _BY_GRAPH.setdefault(graph, cls(graph))

    @cached_property
    def speller(self) -> Speller | None:
        return Speller(edges) if (edges := self._graph.orthography) else None

    @cached_property
    def _source(self) -> LexiconIndex | None:
        """The lexicon that the graph was compiled from. One from an earlier release may have only its vocabulary."""
        graph = self._graph
        if self.speller or not graph.is_compiled:
            return None
        if stored := graph.later_words.source_lexicon:
            return LexiconIndex(stored)
        if is_built_in(graph.manifest.recipe.lexicon):
            return _built_in_lexicon()
        return LexiconIndex(_vocabulary_lexicon(graph)) if len(graph.lexicon.words) else None

    @cached_property
    def lexicons(self) -> list[LexiconIndex]:
        added = self._graph.later_words.added_lexicon
        return [index for index in (added and LexiconIndex(added), self._source) if index]

    @cached_property
    def guesser(self) -> Guesser | None:
        graph = self._graph
        if self._source is None or graph.manifest.recipe.g2p == OFF:
            return None
        if graph.later_words.g2p is None:
            return Guesser(self._source.file, graph.units)
        from lvwfst.g2p.model import G2p

        return Guesser(self._source.file, graph.units, G2p.from_bytes(graph.later_words.g2p, graph.name))

    def own_entries(self, own: LexiconSource) -> LexiconFile | None:
        """The user's `pronunciations`, in the graph's phones and word by word."""
        usual = UsualPhones(self._graph.units, lambda: self._source, self.speller)
        return read_pronunciations(own, usual)

    def reader_with(self, words: Iterable[str]) -> PhraseReader:
        """It leaves these words alone, as it does the graph's."""

        def known() -> set[str]:
            return set(self._graph.vocabulary).union(words, *(index.words for index in self.lexicons))

        return PhraseReader(known, self._graph.manifest.recipe.text_language, self.speller)

    @cached_property
    def reader(self) -> PhraseReader:
        return self.reader_with(())

    @cached_property
    def in_case(self) -> Callable[[str], str]:
        return usual_case([word for word in self._graph.vocabulary if not word.startswith(SLOT_SIGN)])

    def prepare(self) -> None:
        """Loads now what the first new word would wait for, short of training a G2P model. This phrase needs it all."""
        words = [self.in_case(word) for word in self.reader(["Zz,", "2"])]
        self._graph.words.labels_of(words)
        for index in self.lexicons:
            index.look_up([*words, "?"], self._graph.units)
        if self.guesser and self.guesser.load(trains=False):
            self.guesser.guess(words)
