"""Finds the pronunciations of a language's words: in the lexicon, by spelling, among the added words, or by G2P."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lvwfst.acoustic.hmm.units import Units
from lvwfst.base.built_in import is_built_in
from lvwfst.base.problems import OptionError, for_caller, log, option, require_path
from lvwfst.compiler.ctc_inputs import CtcTokens
from lvwfst.compiler.given import Given
from lvwfst.compiler.language import Language
from lvwfst.compiler.words.new_words import ALL, OFF, Guesser, describe_guesses
from lvwfst.compiler.words.orthography import is_spelling
from lvwfst.compiler.words.pronunciations import (
    Pronunciations,
    match_case,
    pronunciations_of,
    with_variants,
    without_unknown_phones,
)
from lvwfst.graph.parts import StoredG2p, StoredLexicon
from lvwfst.lexicon.lexicon import LexiconSource
from lvwfst.lexicon.reading import LexiconFile, lexicon_file

if TYPE_CHECKING:
    from lvwfst.g2p.model import G2p


class WordSources(NamedTuple):
    units: Units
    tokens: CtcTokens | None
    entries: LexiconFile | None
    lexicon: LexiconSource | None  # What the entries were read from, unless that is a lang folder
    added: LexiconFile | None


@dataclass(frozen=True)
class ForLaterWords:
    """The fields of `Tables` that serve hotwords, slots and alignment."""

    source_lexicon: StoredLexicon | None = None
    added_lexicon: StoredLexicon | None = None
    g2p: StoredG2p | None = None


class PronouncedWords(NamedTuple):
    table: Pronunciations
    tokens: CtcTokens | None  # With what spelling has settled
    spelled: bool  # Whether words are spelled in this graph
    guessed: Collection[str]
    for_later_words: ForLaterWords


def _listed(words: list[str], sources: WordSources) -> tuple[Pronunciations, bool]:
    """What the lexicon gives, and whether words are spelled."""
    entries, lexicon, tokens = sources.entries, sources.lexicon, sources.tokens
    if entries is None:
        return {}, True
    listed = pronunciations_of(entries, sources.units, words)
    table = match_case(words, listed, str(lexicon) if isinstance(lexicon, str | os.PathLike) else entries.path)
    return table, tokens is not None and is_spelling(listed, tokens.scheme)


def _g2p_model(given: Given, units: Units, spelled: bool) -> "G2p | None":
    if given.g2p_model is None:
        return None
    from lvwfst.g2p.model import G2p

    if spelled:
        raise OptionError(f"{option('g2p_model')}: this model spells its words, and so needs no G2P. Leave it out.")
    if isinstance(model := given.g2p_model, G2p):
        name = "the G2P model"
    else:
        require_path("g2p_model", model, "a G2p or its file")
        name, model = str(model), G2p.load(model)
    # Refuses now any phone that a later guess could have and the acoustic model lacks.
    pronunciations_of(lexicon_file(name, [("a guess", list(model.phones), 0)]), units, quiet=True)
    return model


def _guesses(words: list[str], guesser: Guesser, name: str, units: Units) -> Pronunciations:
    if guessed := guesser.guess(words):
        remedy = for_caller("`Graph.guessed_words` has them all. Correct", "Correct")
        log.warning(f"{name}: {describe_guesses(guessed, units)}. {remedy} any in {option('add_words')}.")
    return guessed


def pronounce_vocabulary(
    given: Given,
    sources: WordSources,
    language: Language,
    brought: Sequence[str],
    slots: Collection[int],
    is_open: bool,
) -> PronouncedWords:
    """`brought` are the words that the user has written, and `slots` the labels of those that stand for slots."""
    words, (units, tokens, entries, lexicon, added) = language.words, sources
    wanted = words if given.g2p == ALL or entries is None else list(filter(set(brought).__contains__, words))
    entries = entries and without_unknown_phones(entries, units, words)
    table, spelled = _listed(words, sources._replace(entries=entries))
    if tokens and spelled:
        tokens, spellings = tokens.spelling(
            [one for one in wanted if one not in table], words, given.sentencepiece, is_open
        )
        table |= spellings
    if added:
        name = Path(given.add_words).name if isinstance(given.add_words, str | os.PathLike) else "add_words"
        table = with_variants(table, match_case(words, pronunciations_of(added, units), name))
    model, guessed = _g2p_model(given, units, spelled), {}
    if entries and not spelled and given.g2p != OFF:
        guessed = _guesses(
            [one for one in wanted if one not in table], Guesser(entries, units, model), language.name, units
        )
    for label in slots:
        table.pop(language.vocabulary[label - 1], None)
    is_installed = is_built_in(lexicon) and entries is sources.entries
    later = ForLaterWords(
        source_lexicon=StoredLexicon.of(entries) if entries and not spelled and not is_installed else None,
        added_lexicon=StoredLexicon.of(added) if added and not set(added.words) <= set(words) else None,
        g2p=StoredG2p(model.to_bytes()) if model else None,
    )
    return PronouncedWords(table | guessed, tokens, spelled, guessed.keys(), later)
