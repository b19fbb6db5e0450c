"""Puts references and hypotheses into one spoken form, so that 25 against twenty-five is no error."""

from collections.abc import Sequence
from functools import cache

from lvwfst.text.normalizer import Normalizer

_LONGEST_ACRONYM = 8


class SpokenForms:
    """It has no lexicon, since the two sides need not share one. Letter case is left for the scoring to judge."""

    def __init__(self, language: str | None) -> None:
        self._normalizer = Normalizer(language, keep_case=True, spells_acronyms=False)
        # A biasing list is met again with each utterance.
        self.of_word = cache(lambda word: self.of([word]))

    def of(self, words: Sequence[str]) -> list[str]:
        return [word.word for word in self._normalizer.words(" ".join(words))]

    def of_both(self, reference: Sequence[str], hypothesis: Sequence[str]) -> tuple[list[str], list[str]]:
        said, heard = self.of(reference), self.of(hypothesis)
        return _spelled_as_in(said, heard), _spelled_as_in(heard, said)


def _spelled_as_in(words: list[str], others: list[str]) -> list[str]:
    """FBI becomes its letters if the other side has only those, as it does for F.B.I. and f b i."""
    small = [other.lower() for other in others]
    spelled = set()
    for start in range(len(small)):
        for end in range(start, min(start + _LONGEST_ACRONYM, len(small))):
            if len(small[end]) > 1:
                break
            spelled.add("".join(small[start : end + 1]))
    spelled.difference_update(small)
    return [piece for word in words for piece in (word if word.lower() in spelled else [word])]
