"""Finds the pronunciations of a language's words: in the lexicon, by spelling, among the added words, or by G2P."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from lvwfst.acoustic.hmm.units import Units
from lvwfst.base.built_in import is_built_in
from lvwfst.base.problems import OptionError, StrPath, for_caller, log, option, require_path
from lvwfst.compiler.language import Language
from lvwfst.compiler.lexicon_inputs import WordSources
from lvwfst.compiler.options import CompileOptions
from lvwfst.compiler.token_inputs import ModelTokens
from lvwfst.compiler.words.new_words import ALL, OFF, Guesser, describe_guesses
from lvwfst.compiler.words.orthography import is_spelling
from lvwfst.compiler.words.pronunciations import Pronunciations, match_case, pronunciations_of, without_unknown_phones
from lvwfst.graph.parts import StoredG2p, StoredLexicon
from lvwfst.lexicon.reading import LexiconFile, lexicon_file

if TYPE_CHECKING:
    from lvwfst.g2p.model import G2p


@dataclass(frozen=True)
class ForLaterWords:
    """The fields of `Tables` that serve hotwords, slots and alignment."""

    source_lexicon: StoredLexicon | None = None
    added_lexicon: StoredLexicon | None = None
    g2p: StoredG2p | None = None


@dataclass(frozen=True)
class PronouncedWords:
    table: Pronunciations
    units: Units  # Where words are spelled, with the spaces that those need
    tokens: ModelTokens | None
    spelled: bool  # Whether the pronunciations are spellings
    is_open: bool  # Whether words outside the vocabulary are spelled out too
    guessed: Collection[str]
    for_later_words: ForLaterWords

    @property
    def lm_finds_word_edges(self) -> bool:
        return self.spelled and self.tokens is not None and self.tokens.leaves_edges_to_lm(self.table)


def _from_lexicon(words: list[str], lexicon: LexiconFile, sources: WordSources) -> tuple[Pronunciations, bool]:
    """What the lexicon gives, and whether that is spellings."""
    listed = pronunciations_of(lexicon, sources.units, words)
    name = str(sources.lexicon_source) if isinstance(sources.lexicon_source, str | os.PathLike) else lexicon.path
    table = match_case(words, listed, name)
    return table, sources.tokens is not None and is_spelling(listed, sources.tokens.scheme)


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


def _guesses(words: list[str], guesser: Guesser, name: str, units: Units) -> Pronunciations:
    if guessed := guesser.guess(words):
        remedy = for_caller("`Graph.guessed_words` has them all. Correct", "Correct")
        log.warning(f"{name}: {describe_guesses(guessed, units)}. {remedy} any in {option('add_words')}.")
    return guessed


def _for_later_words(
    sources: WordSources, lexicon: LexiconFile | None, words: list[str], g2p_model: "G2p | None"
) -> ForLaterWords:
    """A lexicon is stored only if it has something that neither the graph nor the installed package has."""
    is_installed = is_built_in(sources.lexicon_source) and lexicon is sources.lexicon
    added = sources.added.lexicon
    return ForLaterWords(
        source_lexicon=StoredLexicon.of(lexicon) if lexicon and not is_installed else None,
        added_lexicon=StoredLexicon.of(added) if added and not set(added.words) <= set(words) else None,
        g2p=StoredG2p(g2p_model.to_bytes()) if g2p_model else None,
    )


def pronounce_vocabulary(
    options: CompileOptions, sources: WordSources, language: Language, slot_labels: Collection[int]
) -> PronouncedWords:
    words = language.words
    units = sources.units
    tokens = sources.tokens

    # `wanted` are the words that are spelled or guessed where the lexicon lacks them.
    table: Pronunciations = {}
    wanted = words
    spelled = True
    lexicon = None
    if sources.lexicon:
        lexicon = without_unknown_phones(sources.lexicon, units, words)
        table, spelled = _from_lexicon(words, lexicon, sources)
        if options.g2p != ALL:
            users_words = set(language.users_words)
            wanted = [word for word in words if word in users_words]

    is_open = spelled and language.takes_unknown_words and not options.closed_vocabulary
    if tokens and spelled:
        lacking = [word for word in wanted if word not in table]
        tokens, spellings = tokens.spelling(lacking, words, options.sentencepiece, is_open)
        table |= spellings

    if sources.added.lexicon:
        name = Path(options.add_words).name if isinstance(options.add_words, str | os.PathLike) else "add_words"
        added = match_case(words, pronunciations_of(sources.added.lexicon, units), name)
        table |= {word: table.get(word, {}) | variants for word, variants in added.items()}

    g2p_model = _g2p_model(options.g2p_model, units, spelled)
    guessed = {}
    if lexicon and not spelled and options.g2p != OFF:
        lacking = [word for word in wanted if word not in table]
        guessed = _guesses(lacking, Guesser(lexicon, units, g2p_model), language.name, units)

    for label in slot_labels:
        table.pop(language.vocabulary[label - 1], None)
    return PronouncedWords(
        table=table | guessed,
        units=tokens.units() if tokens and spelled else units,
        tokens=tokens,
        spelled=spelled,
        is_open=is_open,
        guessed=guessed.keys(),
        for_later_words=_for_later_words(sources, None if spelled else lexicon, words, g2p_model),
    )
