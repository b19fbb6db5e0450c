"""The part of a compile's inputs that says what may be said: an LM with its changes, or a grammar."""

import os
from collections.abc import Sequence
from dataclasses import replace

from lvwfst.base.built_in import is_built_in
from lvwfst.base.files.binary import starts_with
from lvwfst.base.memory import MemoryLimit
from lvwfst.base.options import usage_error
from lvwfst.base.problems import Error, OptionError, log, option
from lvwfst.compiler.fst_language import language_of_file, language_of_fst
from lvwfst.compiler.language import GrammarLanguage, Language, NgramLanguage, NoLanguage, TokenLanguage
from lvwfst.compiler.lexicon_inputs import WordSources
from lvwfst.compiler.options import NO_LM, CompileOptions, name_of
from lvwfst.compiler.words.grammar_reader import GrammarReader
from lvwfst.compiler.words.phrase_reader import text_language_of
from lvwfst.formats.fst.openfst import MAGIC, is_pywrapfst
from lvwfst.formats.lists.slots import SLOT_SIGN, slot_option
from lvwfst.formats.ngram.kenlm_words import WordHints
from lvwfst.graph.backoff import EPSILON_BACKOFF
from lvwfst.lm.build import in_memory
from lvwfst.lm.corpus import read_matching
from lvwfst.lm.edit import with_words
from lvwfst.lm.language_model import ngrams_of
from lvwfst.lm.mapped import as_mapped
from lvwfst.lm.mix import adapt
from lvwfst.lm.prune import prune
from lvwfst.lm.token_units import WORD, LmUnits
from lvwfst.text.casing import CaseMatcher, usual_case
from lvwfst.text.normalization import running_text_normalizer
from lvwfst.text.normalizer import Normalizer


def load_language(options: CompileOptions, sources: WordSources, limit: MemoryLimit | None) -> Language:
    language = _given_language(options, sources, limit)
    if isinstance(language, NgramLanguage):
        return _token_language(language, options, sources, limit) or _changed_lm(language, options, sources, limit)
    if options.adapt or options.max_ngrams:
        raise usage_error(f"`max_ngrams` and `adapt` need an n-gram LM, and {language.name} is none.")
    if options.lm_unit not in (None, WORD):
        raise usage_error(f"`lm_unit` needs an n-gram LM, and {language.name} is none.")
    return language


def _given_language(options: CompileOptions, sources: WordSources, limit: MemoryLimit | None) -> Language:
    """Each kind of language has a branch here, and its class says how it becomes G."""
    if options.grammar is not None:
        from lvwfst.lm.grammar import load_grammar

        reader = GrammarReader(sources.phrase_reader())
        grammar = load_grammar(options.grammar, rule=options.rule, slots=list(options.slots), reader=reader)
        name = name_of(options.grammar, "the grammar")
        return GrammarLanguage(name, grammar, options.max_depth, users_words=grammar.vocabulary)
    if options.has_no_lm:
        return NoLanguage(option("lm", NO_LM))
    if is_pywrapfst(options.lm):
        return language_of_fst(options.lm)
    if isinstance(options.lm, str | os.PathLike) and starts_with(options.lm, MAGIC):
        return language_of_file(options.lm)
    assert options.lm is not None
    lexicon_words = sources.lexicon.words if sources.lexicon else ()
    hints = WordHints(options.lm_words, lexicon_words, sources.tokens.scheme.tokens if sources.tokens else ())
    return NgramLanguage(name_of(options.lm, "the LM"), ngrams_of(options.lm, limit=limit, hints=hints))


def _token_language(
    language: NgramLanguage, options: CompileOptions, sources: WordSources, limit: MemoryLimit | None
) -> TokenLanguage | None:
    """None if the LM is over words."""
    if options.lm_unit == WORD or not (sources.tokens or options.lm_unit):
        return None
    if not sources.tokens:
        raise usage_error("`lm_unit`: an LM over tokens goes with `tokens` or a neural model.")
    units = LmUnits(language.name, language.lm, sources.tokens.scheme)
    if (unit := options.lm_unit or units.recognized()) == WORD:
        return None
    _refuse_options_for_words(language.name, options)
    log.info(f"{language.name}: it is read as an LM over tokens, with {option('lm_unit', unit)}.")
    whole = as_mapped(prune(language.lm, options.max_ngrams, limit) if options.max_ngrams else language.lm)
    whole.verify()
    return TokenLanguage(language.name, whole, units.token_words(unit))


def _refuse_options_for_words(name: str, options: CompileOptions) -> None:
    of_words = [option(one) for one in ("lexicon", "add_words", "closed_vocabulary", "adapt") if getattr(options, one)]
    if of_words or options.slots:
        raise OptionError(
            f"{name}: it is an LM over tokens, which has no words for {of_words[0] if of_words else slot_option()}. "
            "Leave that out and give the decoder hotwords, or use an LM of words."
        )
    if options.static_ngrams is not None or options.backoff == EPSILON_BACKOFF or not options.static:
        raise OptionError(
            f"{name}: it is an LM over tokens, which the static search applies whole and exactly, whatever its size. "
            f"Leave out {option('static_ngrams')}, {option('backoff')} and {option('static', False)}."
        )


def _changed_lm(
    language: NgramLanguage, options: CompileOptions, sources: WordSources, limit: MemoryLimit | None
) -> NgramLanguage:
    """Mixes in the domain's text, adds the new words, and prunes."""
    lm = language.lm
    users_words: list[str] = []
    new_unigrams: list[str] = []
    if options.adapt:
        normalizer = _text_normalizer(options, sources, lm.vocabulary)
        corpus = read_matching(options.adapt, lm.vocabulary, normalizer=normalizer)
        lm = adapt(in_memory(lm, option("adapt"), limit), corpus, options.adapt_weight)
        users_words += corpus.vocabulary
    if added := _added_words(sources, lm.vocabulary):
        known = CaseMatcher(lm.vocabulary)
        users_words += [twin for word in added for twin in known.matches(word) or [word]]
        new_unigrams = [word for word in added if word not in known]
    if new_unigrams:
        lm = with_words(in_memory(lm, "adding new words", limit), new_unigrams)
    if options.max_ngrams:
        lm = prune(lm, options.max_ngrams, limit)
    return replace(language, lm=lm, users_words=users_words, new_unigrams=new_unigrams)


def _text_normalizer(options: CompileOptions, sources: WordSources, vocabulary: Sequence[str]) -> Normalizer:
    known = sources.known_words(vocabulary)
    text_language = text_language_of(sources.text_language, known, sources.speller)
    has_built_in_words = is_built_in(sources.lexicon_source if sources.lexicon else options.lm)
    return running_text_normalizer(known, text_language, has_built_in_words)


def _added_words(sources: WordSources, vocabulary: Sequence[str]) -> list[str]:
    """As they are spoken. A word that comes with its phones stays as it is."""
    read = sources.phrase_reader(vocabulary)
    words = [word for phrase in sources.added.phrases for word in read(phrase)]
    if sources.added.lexicon:
        words += sources.added.lexicon.words
    # The D of "Mucinex D" is also that of "the d train", so it takes the LM's letter case.
    if initials := {word for phrase in sources.added.phrases for word in phrase[1:] if len(word) == 1}:
        in_case = usual_case(vocabulary)
        words = [in_case(word) if word in initials else word for word in words]
    return list(dict.fromkeys(words))


def slot_labels(language: Language, names: Sequence[str]) -> dict[str, int]:
    """The label of each slot's word, which may be in another letter case."""
    if not names:
        return {}
    words = {word: label for label, word in enumerate(language.vocabulary, 1) if word[0] == SLOT_SIGN}
    by_case = CaseMatcher(words)
    labels: dict[str, int] = {}
    for name in names:
        if (word := by_case.get(SLOT_SIGN + name)) is None:
            remedy = f"Write <{name}> in JSGF, or {SLOT_SIGN}{name} in phrases, where its values are to stand"
            if not isinstance(language, GrammarLanguage):
                remedy = f"Train it on text that has the word {SLOT_SIGN}{name}, or give such text in {option('adapt')}"
            raise Error(f"{language.name}: it has no place for {name!r} of {slot_option()}. {remedy}.")
        if words[word] in labels.values():
            raise OptionError(f"{slot_option()}: two names stand for {word!r} of {language.name}. Give one.")
        labels[name] = words[word]
    return labels
