"""Gives a search's words their written form: punctuation in its place, digits, and the user's own spellings."""

from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from typing import TYPE_CHECKING

from lvwfst.base.problems import OptionError, option
from lvwfst.base.word import Word
from lvwfst.biasing.graph_lexicons import GraphLexicons
from lvwfst.biasing.slots import SlotFilling
from lvwfst.decoding.result import Result
from lvwfst.graph.data import GraphData
from lvwfst.text.digits import LANGUAGES, PAUSE, with_digits
from lvwfst.text.folding import Folding
from lvwfst.text.punctuation import with_punctuation_placed
from lvwfst.text.respelling import Spellings

if TYPE_CHECKING:
    from lvwfst.lattice.lattice import Hypothesis

# A stream writes so many of its settled words again, as the neighbours of later ones.
_CONTEXT_WORDS = 12
_RECENT_VALUES = 64


def digits_language(graph: GraphData) -> str:
    """The graph's language, in which number words are read."""
    reader = graph.folding if graph.is_folded else GraphLexicons.of(graph).reader.normalizer
    language = (reader.language or "").partition("_")[0]
    if language not in LANGUAGES:
        known = f"this graph's is {language}" if language else "this graph's is not known"
        raise OptionError(
            f"{graph.name}: {option('digits')} knows the languages {', '.join(LANGUAGES)}, and {known}. "
            f"Leave it out, or compile the graph with one of those as its {option('text_language')}."
        )
    return language


@lru_cache(maxsize=16)
def _slot_spellings(folding: Folding, values: tuple[str, ...]) -> Spellings:
    """A stream asks for the same at each chunk."""
    return Spellings(folding, values, are_exact=True)


class Writer:
    """Serves one utterance, of a folded graph or with `digits`."""

    def __init__(self, graph: GraphData, digits: bool, hotwords: Spellings | None, filling: SlotFilling | None) -> None:
        self._folding = graph.folding if graph.is_folded else None
        self._hotwords = hotwords
        self._filling = filling if graph.is_folded else None
        self._language = digits_language(graph) if digits else None
        # Of a stream: the last settled words as they came, how many of them were given out, and its last slot values
        self._recent: list[Word] = []
        self._given = 0
        self._values: deque[str] = deque(maxlen=_RECENT_VALUES)
        self._in_open_value = 0  # How many of those words belong to a value that is not over

    def _values_of(self, labels: Sequence[int]) -> list[str]:
        """The slot values that these labels end."""
        return list(chain(*self._filling.read(labels)[0].values())) if self._filling else []

    def result(self, result: Result) -> Result:
        """With its words and its N-best list written."""
        values = list(chain(*result.slots.values()))
        nbest = self._nbest(result, values) if result.nbest else result.nbest
        return replace(result, words=self._written(result.words, values)[0], nbest=nbest)

    def _nbest(self, result: Result, values: list[str]) -> list["Hypothesis"]:
        """A lattice does not tell slots, so the other sentences may have any value that ends in one of their words."""
        from lvwfst.lattice.lattice import distinct_texts

        said = {word.word for one in result.nbest for word in one.words}
        slot_words = self._filling.added_words() if self._filling else ()
        possible = self._values_of([label for label, word in slot_words if word in said])
        best = [word.word for word in result.words]
        written = []
        for one in result.nbest:
            is_best = [word.word for word in one.words] == best
            written.append(replace(one, words=self._written(one.words, values if is_best else possible)[0]))
        return distinct_texts(written)

    def _written(self, words: Sequence[Word], values: Collection[str]) -> tuple[list[Word], int]:
        """With how many of them stay so whatever follows. `values` are those that filled slots."""
        words = list(words)
        sure = len(words)
        if self._folding:
            words = with_punctuation_placed(words)
            # The last may yet get punctuation that stands alone.
            sure = max((at for at, word in enumerate(words) if word.spaced), default=0)
        if self._language:
            words, before_number = with_digits(words, self._language)
            sure = min(sure, before_number)
        of_slots = self._folding and values and _slot_spellings(self._folding, tuple(values))
        for spellings in (self._hotwords, of_slots):
            if spellings:
                words, before_phrase = spellings.applied(words)
                sure = min(sure, before_phrase)
        return words, sure

    def streamed(
        self, new: list[Word], tentative: list[Word], labels: Sequence[int], guessed: Sequence[int], now: float
    ) -> tuple[list[Word], list[Word]]:
        """A word stays tentative until its writing has settled too: "twenty" may be the start of 25.

        A pause settles all, since a live command must not wait for the next.

        Args:
            new, tentative: The words that the search has newly settled, and those after them.
            labels, guessed: The labels that have settled since the last call, and those after them.
            now: The seconds up to which no other word is known to begin.
        """
        recent = self._recent = [*self._recent, *new]
        self._values += self._values_of(labels)
        for label in labels:
            self._in_open_value = self._in_open_value + 1 if self._starts_value(label) else 0
        pauses = bool(recent) and (tentative[0].start if tentative else now) - recent[-1].end >= PAUSE
        sure = len(recent) if pauses else self._written(recent, self._values)[1]
        sure = max(min(sure, len(recent) - self._in_open_value), self._given)
        words = self._written([*recent, *tentative], [*self._values, *self._values_of(guessed)])[0]
        settled = words[self._given : sure]
        self._given = min(sure, _CONTEXT_WORDS)
        self._recent = recent[sure - self._given :]
        return settled, words[sure:]

    def _starts_value(self, label: int) -> bool:
        """Whether it is a word of a slot's value, and not the last."""
        return bool(self._filling and label > self._filling.first_opening and not self._values_of([label]))
