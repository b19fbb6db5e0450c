"""Aligns a hypothesis with its reference: which words count as equal, and by whose rules the errors are counted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from lvwfst.base.problems import Error
from lvwfst.evaluate.edit_distance import jiwer_steps, kaldi_steps
from lvwfst.evaluate.errors import Step
from lvwfst.evaluate.spoken_forms import NumberWord, SpokenForms
from lvwfst.evaluate.word_network import SCLITE_COSTS, UNIT_COSTS, WordNetwork, cheapest_steps
from lvwfst.formats.transcripts.alternatives import Item, MarkedWords, is_optional, rewritten, without_tags
from lvwfst.text.casing import comparable

_PLAIN_APOSTROPHES = str.maketrans(dict.fromkeys("’‘ʼ′´＇", "'"))


@dataclass(frozen=True)
class WordMatcher:
    """A reference in one of sclite's formats gets sclite's weights. Any other gets the fewest errors.

    Attributes:
        case_sensitive, optional_words: As for `score`.
        language: Whose rules of letter case hold. By default the words tell.
        spoken: Normalizes both sides, if it is given.
        as_jiwer: Whether to choose as jiwer does among the alignments with the fewest errors, and not as Kaldi does.
    """

    case_sensitive: bool = False
    optional_words: bool = True
    language: str | None = None
    spoken: SpokenForms | None = None
    as_jiwer: bool = False

    def steps(self, reference: Sequence[str], hypothesis: Sequence[str]) -> list[Step]:
        if isinstance(reference, MarkedWords):
            return cheapest_steps(*self.networks(reference, hypothesis), SCLITE_COSTS)
        if self.spoken or isinstance(hypothesis, MarkedWords):
            said, heard = self.networks(reference, hypothesis)
            if not (said.is_plain and heard.is_plain):
                return cheapest_steps(said, heard, UNIT_COSTS)
            words = said.words[1:], heard.words[1:]
        else:
            words = self.compared(reference, hypothesis)
        return jiwer_steps(*words) if self.as_jiwer else kaldi_steps(*words)

    def compared(self, one: Sequence[str], other: Sequence[str]) -> tuple[list[str], list[str]]:
        """Both in the form in which equal words are the same strings."""
        if not "".join([*one, *other]).isascii():
            one, other = ([word.translate(_PLAIN_APOSTROPHES) for word in words] for words in (one, other))
        return (list(one), list(other)) if self.case_sensitive else comparable(one, other, self.language)

    def listed(self, hotwords: Iterable[str], steps: Sequence[Step]) -> set[str]:
        """The words of a biasing list, in the form of those in `steps`."""
        words = [word for one in hotwords for word in self.spoken.of_word(one)] if self.spoken else list(hotwords)
        return set(self.compared(words, [word for _, *pair in steps for word in pair if word])[0])

    def networks(self, reference: Sequence[str], hypothesis: Sequence[str]) -> tuple[WordNetwork, WordNetwork]:
        """With their words as they are compared."""
        is_sclites = isinstance(reference, MarkedWords)
        if isinstance(reference, MarkedWords) and reference.has_gaps:
            raise Error("its STM leaves a stretch out of the scoring, which takes the words' times. Score a CTM.")
        sides: Sequence[Sequence[Item]] = [
            side.items if isinstance(side, MarkedWords) else side for side in (reference, hypothesis)
        ]
        if is_sclites:
            sides = [rewritten(items, without_tags) for items in sides]
        if self.spoken:
            sides = self.spoken.of_both(sides[0], sides[1], is_sclites and self.optional_words)
        said, heard = map(WordNetwork.of, sides)
        numbers: dict[str, int] = {}
        for network in (said, heard):
            if self.spoken:
                network.numbers = [_number_id(word, numbers) for word in network.words]
            if is_sclites and self.optional_words:
                _unwrap_optional_words(network)
        said.words, heard.words = self.compared(said.words, heard.words)
        return said, heard


def _number_id(word: str, numbers: dict[str, int]) -> int:
    if not isinstance(word, NumberWord):
        return 0
    number = numbers.setdefault(word.numerals, len(numbers) + 1)
    return number if word.is_usual else -number


def _unwrap_optional_words(network: WordNetwork) -> None:
    if "(" in "".join(network.words):
        network.optional = frozenset(arc for arc, word in enumerate(network.words) if is_optional(word))
        for arc in network.optional:
            network.words[arc] = network.words[arc][1:-1]
