"""What a stored graph has for words outside its vocabulary. Each part is loaded at its first need."""

import weakref
from collections.abc import Callable, Iterable
from functools import cache, cached_property

import numpy as np

from lvwfst.acoustic.hmm.token_units import units_of
from lvwfst.acoustic.hmm.units import Units
from lvwfst.base.built_in import BUILT_IN, is_built_in
from lvwfst.compiler.words.added_words import read_pronunciations
from lvwfst.compiler.words.folded_speller import FoldedSpeller
from lvwfst.compiler.words.new_words import OFF, Guesser, LexiconIndex
from lvwfst.compiler.words.orthography import Speller
from lvwfst.compiler.words.phrase_entries import UsualPhones
from lvwfst.compiler.words.phrase_reader import AnySpeller, PhraseReader
from lvwfst.compiler.words.pronunciations import Pronunciations
from lvwfst.formats.lists.slots import SLOT_SIGN
from lvwfst.graph.data import GraphData
from lvwfst.lexicon.lexicon import LexiconSource, lexicon_of
from lvwfst.lexicon.reading import LexiconFile
from lvwfst.text.casing import usual_case
from lvwfst.tokens.word_edges import WordEdges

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
    def speller(self) -> AnySpeller | None:
        graph = self._graph
        if graph.model_tokens:
            return FoldedSpeller(graph.model_tokens, graph.folding)
        return Speller(graph.orthography) if graph.orthography else None

    @cached_property
    def listed_units(self) -> Units:
        """Those in which a lexicon gives a word: the model's own, even where the graph is folded."""
        return units_of(tokens) if (tokens := self._graph.model_tokens) else self._graph.units

    def look_up(self, index: LexiconIndex, words: Iterable[str]) -> Pronunciations:
        """In the graph's units."""
        table = index.look_up(words, self.listed_units)
        return self.speller.in_letters(table) if isinstance(self.speller, FoldedSpeller) else table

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
        """The user's `pronunciations`, in `listed_units` and word by word."""
        edges = WordEdges(tokens, True) if (tokens := self._graph.model_tokens) else self._graph.orthography
        usual = UsualPhones(self.listed_units, lambda: self._source, Speller(edges) if edges else None)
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
            self.look_up(index, [*words, "?"])
        if self.guesser and self.guesser.load(trains=False):
            self.guesser.guess(words)
