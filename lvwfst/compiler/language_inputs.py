"""The part of a compile's inputs that says what may be said: an LM with its changes, or a grammar."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

from lvwfst.base.files.binary import starts_with
from lvwfst.base.memory import MemoryLimit
from lvwfst.base.problems import Error, OptionError, StrPath, option
from lvwfst.compiler.fst_language import language_of_file, language_of_fst
from lvwfst.compiler.given import Given, is_no_lm
from lvwfst.compiler.language import NO_LM, GrammarLanguage, Language, NgramLanguage, NoLanguage
from lvwfst.compiler.words.written_words import WrittenWords
from lvwfst.formats.fst.openfst import MAGIC, is_pywrapfst
from lvwfst.formats.lists.slots import SLOT_SIGN, slot_option
from lvwfst.lm import mix
from lvwfst.lm.build import in_memory
from lvwfst.lm.corpus import Sentences, Text, read_matching, text_of
from lvwfst.lm.language_model import ngrams_of
from lvwfst.lm.model import BackoffModel
from lvwfst.lm.prune import prune
from lvwfst.text.casing import CaseMatcher, usual_case

AdaptationText = list[StrPath] | Sentences


class LoadedLanguage(NamedTuple):
    language: Language
    brought: Sequence[str]  # The words that the user has written, as opposed to those that came with an LM
    new_unigrams: Sequence[str] = ()  # The added words that the LM lacked


def adaptation_text(adapt: Text | None) -> AdaptationText:
    """Strings without a blank are files here even if they are missing, as they always have been."""
    texts = text_of(() if adapt is None else adapt, "adapt")
    if isinstance(texts, Sentences) and not any(" " in line for line in texts.lines):
        return list(texts.lines)
    return texts


def _with_own_words(language: Language) -> LoadedLanguage:
    return LoadedLanguage(language, language.words if isinstance(language, GrammarLanguage) else ())


def load_language(
    given: Given, lm: Any, texts: AdaptationText, written: WrittenWords, limit: MemoryLimit | None
) -> LoadedLanguage:
    if given.grammar is not None:
        from lvwfst.lm.grammar import load_grammar

        name = str(given.grammar) if isinstance(given.grammar, str | os.PathLike) else "the grammar"
        grammar = load_grammar(given.grammar, given.encoding, given.rule, given.slots, written.spoken)
        return _with_own_words(GrammarLanguage(name, grammar, given.max_depth))
    if is_no_lm(lm):
        return _with_own_words(NoLanguage(option("lm", NO_LM)))
    if is_pywrapfst(lm):
        return _with_own_words(language_of_fst(lm))
    is_fst_file = isinstance(lm, str | os.PathLike) and starts_with(lm, MAGIC)
    if is_fst_file:
        language = language_of_file(lm, given.encoding)
        if not isinstance(language, NgramLanguage):
            if texts or given.max_ngrams is not None:
                raise OptionError(f"{option('max_ngrams')} and {option('adapt')} need an n-gram LM, and {lm} is none.")
            return _with_own_words(language)
        model = language.lm
    else:
        model = ngrams_of(lm, given.encoding, limit=limit)
    model, brought, new_unigrams = _with_users_words(model, given, texts, written, limit)
    name = str(lm) if isinstance(lm, str | os.PathLike) else "the LM"
    model = model if given.max_ngrams is None else prune(model, given.max_ngrams, limit)
    return LoadedLanguage(NgramLanguage(name, model, is_from_fst=is_fst_file), brought, new_unigrams)


def _with_users_words(
    model: BackoffModel, given: Given, texts: AdaptationText, written: WrittenWords, limit: MemoryLimit | None
) -> tuple[BackoffModel, list[str], list[str]]:
    brought, lacking = list[str](), list[str]()
    if texts:
        corpus = read_matching(texts, model.vocabulary, given.encoding, written.running_text(model.vocabulary))
        model = mix.adapt(in_memory(model, option("adapt"), limit), corpus, given.adapt_weight)
        brought += corpus.vocabulary
    if added := written.added_words(model.vocabulary):
        known = CaseMatcher(model.vocabulary)
        added = _with_initials_in_case(added, written, model.vocabulary)
        brought += [twin for word in added for twin in known.matches(word) or [word]]
        if lacking := [word for word in added if word not in known]:
            model = mix.with_words(in_memory(model, "adding new words", limit), lacking)
    return model, brought, lacking


def _with_initials_in_case(added: list[str], written: WrittenWords, vocabulary: Sequence[str]) -> list[str]:
    """The D of "Mucinex D" is also that of "the d train", so it takes the LM's letter case."""
    initials = {word for name in written.added.phrases for word in name[1:] if len(word) == 1}
    if not initials:
        return added
    in_case = usual_case(vocabulary)
    return list(dict.fromkeys(in_case(word) if word in initials else word for word in added))


def slot_labels(language: Language, names: Sequence[str]) -> dict[str, int]:
    """The label of each slot's word, which may be in another letter case."""
    words = {word: label for label, word in enumerate(language.vocabulary, 1) if word[0] == SLOT_SIGN} if names else {}
    by_case, labels = CaseMatcher(words), dict[str, int]()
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
