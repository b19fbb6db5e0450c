"""Reads what a user has written for a compile, in phrases, added words and prose, as the words of its lexicon."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from lvwfst.compiler.words.grammar_reader import GrammarReader
from lvwfst.compiler.words.orthography import Speller
from lvwfst.compiler.words.phrase_reader import PhraseReader, text_language
from lvwfst.compiler.words.pronunciations import AddedEntries
from lvwfst.lexicon.reading import LexiconFile
from lvwfst.text.normalization import running_text_normalizer
from lvwfst.text.normalizer import Normalizer


@dataclass(frozen=True)
class WrittenWords:
    lexicon: LexiconFile | None
    added: AddedEntries
    speller: Speller | None  # Where words are spelled and there is no lexicon
    language: str | None  # As the user gave it
    is_built_in: bool  # Whether the words come from the built-in lexicon or LM

    def _known(self, vocabulary: Sequence[str] = ()) -> Collection[str]:
        """With no lexicon, they are the words of the LM that the model can spell."""
        own = [word for word in vocabulary if word.isalpha() or self.speller.spellings(word)] if self.speller else ()
        return frozenset(chain(own, *(file.words for file in (self.lexicon, self.added.lexicon) if file)))

    @cached_property
    def spoken(self) -> GrammarReader:
        return GrammarReader(PhraseReader(self._known, self.language, self.speller))

    def added_words(self, vocabulary: Sequence[str]) -> list[str]:
        """For an LM with this vocabulary. A word that comes with its phones stays as it is."""
        spoken = PhraseReader(lambda: self._known(vocabulary), self.language, self.speller)
        with_phones = self.added.lexicon.words if self.added.lexicon else ()
        return list(dict.fromkeys(chain(*map(spoken, self.added.phrases), with_phones)))

    def running_text(self, vocabulary: Sequence[str]) -> Normalizer:
        known = self._known(vocabulary)
        return running_text_normalizer(known, text_language(self.language, known, self.speller), self.is_built_in)
