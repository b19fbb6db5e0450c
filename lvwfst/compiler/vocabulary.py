"""Finds the pronunciations of a language's words: in the lexicon, by spelling, among the added words, or by G2P."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lvwfst.acoustic.hmm.token_units import units_of
from lvwfst.acoustic.hmm.units import Units
from lvwfst.base.built_in import is_built_in
from lvwfst.base.problems import OptionError, StrPath, for_caller, log, option, require_path
from lvwfst.base.writing import has_unspaced
from lvwfst.compiler.language import GrammarLanguage, Language, TokenLanguage
from lvwfst.compiler.lexicon_inputs import WordSources
from lvwfst.compiler.options import CompileOptions, file_name, name_of
from lvwfst.compiler.token_inputs import ModelTokens
from lvwfst.compiler.words.fold_language import fold_language
from lvwfst.compiler.words.folded_speller import FoldedSpeller
from lvwfst.compiler.words.new_words import ALL, OFF, Guesser, describe_guesses
from lvwfst.compiler.words.orthography import is_spelling
from lvwfst.compiler.words.pronunciations import Pronunciations, match_case, pronunciations_of, without_unknown_phones
from lvwfst.graph.parts import StoredG2p, StoredLexicon
from lvwfst.lexicon.reading import LexiconFile, lexicon_file
from lvwfst.text.languages import NO_LANGUAGE
from lvwfst.tokens.folding import folding_for
from lvwfst.tokens.schemes.folded import FoldedBytes

if TYPE_CHECKING:
    from lvwfst.g2p.model import G2p

_LEAST_UNSPACED_SHARE = 0.01


class Vocabulary:
    """The pronunciations of a language's words, and what they settle about the graph."""

    def __init__(self, options: CompileOptions, sources: WordSources, language: Language, slots: Iterable[int]) -> None:
        """`slots` has the labels of their words, which get no pronunciation."""
        words = language.words
        self.table: Pronunciations = {}
        self.units = sources.units
        self.spelled = True  # Whether the pronunciations are spellings
        self.unmarked_starts = False  # As in `WordEdges`
        self.fold_language: str | None = None

        wanted = words  # Those that are spelled or guessed where the lexicon lacks them
        lexicon = None
        if sources.lexicon:
            lexicon = without_unknown_phones(sources.lexicon, self.units, words)
            listed = pronunciations_of(lexicon, self.units, words)
            self.table = match_case(words, listed, name_of(sources.lexicon_source, lexicon.path))
            self.spelled = sources.must_fold or bool(sources.tokens and is_spelling(listed, sources.tokens.scheme))
            if options.g2p != ALL:
                users_words = set(language.users_words)
                wanted = [word for word in words if word in users_words]

        # Whether words outside the vocabulary are spelled out too
        self.is_open = self.spelled and language.takes_unknown_words and not options.closed_vocabulary
        self.is_folded = sources.must_fold or (
            sources.may_fold and self.spelled and not isinstance(language, TokenLanguage)
        )
        added: Pronunciations = {}
        if sources.added.lexicon:
            name = file_name(options.add_words) or "add_words"
            added = match_case(words, pronunciations_of(sources.added.lexicon, sources.units), name)

        if (tokens := sources.tokens) and self.spelled:
            if options.token_scheme is None:
                tokens.tell_scheme()
            lacking = [word for word in wanted if word not in self.table]
            if self.is_folded:
                added = self._fold(tokens, sources.text_language, language, lacking, added)
            else:
                spellings, self.unmarked_starts = tokens.spell(lacking, words, options.sentencepiece, self.is_open)
                self.table |= spellings
                self.units = tokens.units(self.unmarked_starts, reads_all=not words)
        self.table |= {word: self.table.get(word, {}) | variants for word, variants in added.items()}

        g2p_model = _g2p_model(options.g2p_model, self.units, self.spelled)
        self.guessed: Pronunciations = {}
        if lexicon and not self.spelled and options.g2p != OFF:
            lacking = [word for word in wanted if word not in self.table]
            self.guessed = Guesser(lexicon, self.units, g2p_model).guess(lacking)
        if self.guessed:
            remedy = for_caller("`Graph.guessed_words` has them all. Correct", "Correct")
            guesses = describe_guesses(self.guessed, self.units)
            log.warning(f"{language.name}: {guesses}. {remedy} any in {option('add_words')}.")

        for label in slots:
            self.table.pop(language.vocabulary[label - 1], None)
        self.table |= self.guessed
        self.later_words = _later_words(sources, None if self.spelled else lexicon, words, g2p_model)

    def _fold(
        self,
        tokens: ModelTokens,
        text_language: str | None,
        language: Language,
        lacking: list[str],
        added: Pronunciations,
    ) -> Pronunciations:
        """Puts the table into the letters of folded text, with the `lacking` words. Returns `added` in those too."""
        self.fold_language = fold_language(text_language, language.words, tokens.scheme)
        log.info(
            "The graph is folded, so results keep the model's own writing. Digits are read in the language "
            f"{self.fold_language or NO_LANGUAGE}. {option('text_language')} chooses another."
        )
        speller = FoldedSpeller(tokens.scheme, folding_for(tokens.scheme, self.fold_language))
        # An LM has its own words for what its abbreviations stand for.
        spellings = speller.spell_words(lacking, expands_plain=isinstance(language, GrammarLanguage))
        self.table = speller.in_letters(self.table) | spellings
        # An open vocabulary can spell the few Chinese words that an LM of web text has.
        least_unspaced = _LEAST_UNSPACED_SHARE * len(self.table) if self.is_open else 0
        self.unmarked_starts = tokens.scheme.has_spaces and sum(map(has_unspaced, self.table)) > least_unspaced
        lacks_spaces = self.unmarked_starts or (bool(self.table) and not tokens.scheme.has_spaces)
        self.units = replace(units_of(FoldedBytes()), needs_separator=not lacks_spaces)
        return speller.in_letters(added)


def _g2p_model(source: "G2p | StrPath | None", units: Units, spelled: bool) -> "G2p | None":
    if source is None:
        return None
    from lvwfst.g2p.model import G2p

    if spelled:
        raise OptionError(f"{option('g2p_model')}: this model spells its words, and so needs no G2P. Leave it out.")
    if isinstance(source, G2p):
        name, model = "the G2P model", source
    else:
        require_path("g2p_model", source, "a G2p or its file")
        name, model = str(source), G2p.load(source)
    # Refuses now any phone that a later guess could have and the acoustic model lacks.
    pronunciations_of(lexicon_file(name, [("a guess", list(model.phones), 0)]), units, quiet=True)
    return model


def _later_words(
    sources: WordSources, lexicon: LexiconFile | None, words: list[str], g2p_model: "G2p | None"
) -> dict[str, Any]:
    """A lexicon is stored only if it has something that neither the graph nor the installed package has."""
    is_installed = is_built_in(sources.lexicon_source) and lexicon is sources.lexicon
    added = sources.added.lexicon
    return {
        "source_lexicon": StoredLexicon.of(lexicon) if lexicon and not is_installed else None,
        "added_lexicon": StoredLexicon.of(added) if added and not set(added.words) <= set(words) else None,
        "g2p": StoredG2p(g2p_model.to_bytes()) if g2p_model else None,
    }
