"""The n-gram language model that users hold."""

import io
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from numbers import Real
from typing import Literal, TextIO

import numpy as np

from lvwfst.base.built_in import part_path
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.files.text import given_lines
from lvwfst.base.memory import MemoryLimit
from lvwfst.base.problems import (
    Error,
    OptionError,
    StrPath,
    examples,
    file_errors,
    log,
    option,
    require_choice,
    require_count,
    require_function,
    require_path,
    wrong_type,
)
from lvwfst.base.progress import Listener, listening
from lvwfst.formats.fst.openfst import PyFst, symbol_table, to_pywrapfst
from lvwfst.formats.ngram.kenlm_words import WordHints
from lvwfst.lm.build import in_memory
from lvwfst.lm.corpus import read_corpus, warn_if_written
from lvwfst.lm.edit import with_order
from lvwfst.lm.loading import load_lm
from lvwfst.lm.mix import check_weights, fit_weights, in_case_of, mix
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START, BackoffModel
from lvwfst.lm.ngram_graph import ngram_fst
from lvwfst.lm.perplexity import Perplexity, perplexity
from lvwfst.lm.prune import prune
from lvwfst.lm.saving import lm_writer, save_arpa
from lvwfst.lm.train import check_order, estimate
from lvwfst.text.casing import CaseMatcher, casing_language, lower, upper
from lvwfst.text.languages import language_name
from lvwfst.text.normalization import KnownWords, normalizer_for, running_text_normalizer, told_language
from lvwfst.text.sources import Text, text_of

CASES = {"keep": None, "lower": lower, "upper": upper}


class LanguageModel:
    """A back-off n-gram model. Get one from `load` or `train`. It never changes: its methods return new ones.

    Where a method takes text, that is a file with one sentence a line, a list of files, or a list of sentences.

    Example:
        >>> from lvwfst import LanguageModel
        >>> lm = LanguageModel.train(["lights on", "lights off"])
        >>> round(lm.cost("lights on"), 2), round(lm.perplexity(["lights on"]), 2)
        (1.52, 1.66)
        >>> lm.mix(LanguageModel.train(["next train"]), weights=[0.9, 0.1]).prune(12).save("home.arpa")
        >>> LanguageModel.load("home.arpa").vocabulary
        ['<s>', '</s>', 'lights', 'off', 'on', 'next', 'train']
        >>> G = lm.with_order(1).to_fst()
        >>> [G.input_symbols().find(arc.ilabel) for arc in G.arcs(G.start())]
        ['lights', 'off', 'on']
    """

    def __init__(self, data: BackoffModel) -> None:
        if not isinstance(data, BackoffModel):
            raise OptionError("Get a LanguageModel from LanguageModel.load or LanguageModel.train.")
        self.data = data

    @classmethod
    def load(
        cls,
        path: StrPath,
        *,
        lm_words: StrPath | Iterable[str] | None = None,
        encoding: str | None = None,
        max_memory: int | str | None = None,
        on_progress: Listener | None = None,
    ) -> "LanguageModel":
        """Reads ARPA, a KenLM or Sphinx binary, an n-gram store or Kaldi's G.fst.

        A store or a KenLM probing file is mapped into memory. Any other large model is sorted into a store in the
        folder for temporary files.

        Args:
            path: The file, or "en-us" for the built-in trigram.
            lm_words: The words of a KenLM binary that holds none, as a file or a list. By default, a list beside it.
            encoding: That of a file which is not UTF-8.
            max_memory: The most memory to use, in bytes or as in "4G". By default, the free memory.
            on_progress: Is called with the name of a step, how much of it is done, and its size or None.
        """
        require_path("path", path)
        require_function("on_progress", on_progress)
        with listening(on_progress), text_encoding(encoding):
            return cls(load_lm(part_path(path, "lm"), MemoryLimit(max_memory), WordHints(lm_words)))

    @classmethod
    def train(
        cls,
        sentences: Text,
        order: int = 3,
        *,
        case: Literal["keep", "lower", "upper"] = "keep",
        normalize: bool = False,
        language: str | None = None,
        lexicon: KnownWords | None = None,
        encoding: str | None = None,
    ) -> "LanguageModel":
        """Estimates an interpolated, modified Kneser-Ney model.

        Args:
            sentences: The text. Words are whatever stands between blanks, with a warning if many have punctuation.
            order: The length of the longest n-grams.
            case: "lower" or "upper" changes the words' letter case.
            normalize: Whether to train on the text's spoken form, as `lvwfst.normalize` gives it.
            language, lexicon: As for `lvwfst.normalize`. The language also sets the rules of `case`.
            encoding: That of files which are not UTF-8.
        """
        require_choice("case", case, CASES)
        check_order(order)
        casing = language_name(language)
        if lexicon is not None and not normalize:
            raise OptionError(f"{option('lexicon')} lists the words to leave alone. Add {option('normalize', True)}.")
        with text_encoding(encoding):
            normalizer = normalizer_for(language, lexicon) if normalize else None
            corpus = read_corpus(text_of(sentences, "sentences"), normalizer)
        if not normalize:
            warn_if_written(corpus)
        if in_case := CASES[case]:
            corpus = corpus.respelled(partial(in_case, language=casing or casing_language(corpus.vocabulary)))
        return cls(estimate(corpus.vocabulary, corpus.tokens, order))

    @property
    def order(self) -> int:
        """The length of the longest n-grams."""
        return self.data.order

    @property
    def num_ngrams(self) -> int:
        """Of all orders together."""
        return self.data.num_ngrams

    @property
    def vocabulary(self) -> list[str]:
        """The words, with <s> and </s>."""
        return list(self.data.vocabulary)

    def mix(
        self: "LanguageModel | StrPath",
        *others: "LanguageModel | StrPath",
        weights: Sequence[float] | None = None,
        fit: Text | None = None,
        encoding: str | None = None,
    ) -> "LanguageModel":
        """Interpolates this model and others into one, over all their words.

        Args:
            others: Models, or their files. One in another letter case takes this model's.
            weights: One for each model, this one first. They are scaled to sum to one. By default they are equal.
            fit: In place of the weights, held-out text to fit them on.
            encoding: That of files which are not UTF-8.
        """
        if not others:
            raise OptionError("mixing takes two LMs or more. Name another, such as en-us.")
        if weights is not None and fit is not None:
            raise OptionError(f"{option('weights')} and {option('fit')} both set the weights. Give one of them.")
        shares = [1.0] * (1 + len(others)) if weights is None else weights
        if not isinstance(shares, Iterable) or not all(isinstance(share, Real) for share in shares):
            raise wrong_type("weights", weights, "a list with a number for each LM")
        check_weights(shares, 1 + len(others))
        with text_encoding(encoding):
            first, *rest = (in_memory(ngrams_of(model, keyword="others"), "mixing") for model in (self, *others))
            models = [first, *(in_case_of(first, model) for model in rest)]
            if fit is not None:
                shares = fit_weights(models, text_of(fit, "fit"))
                log.info(f"The fitted weights are {','.join(f'{share:.4g}' for share in shares)}.")
        return LanguageModel(mix(models, shares))

    def prune(self, max_ngrams: int, *, max_memory: int | str | None = None) -> "LanguageModel":
        """Drops the n-grams whose loss changes the model least, by relative entropy.

        Args:
            max_ngrams: How many to keep. Every word keeps its unigram, so it cannot be below their number.
            max_memory: As for `load`.
        """
        require_count("max_ngrams", max_ngrams)
        return LanguageModel(prune(self.data, max_ngrams, MemoryLimit(max_memory)))

    def with_order(self, order: int) -> "LanguageModel":
        """Drops the n-grams that are longer than `order`."""
        return LanguageModel(with_order(self.data, order))

    @cached_property
    def _by_case(self) -> CaseMatcher:
        return CaseMatcher(self.data.vocabulary)

    def cost(self, sentence: str | Sequence[str]) -> float:
        """The negative natural log of a sentence's probability, with its end and with exact back-off.

        Args:
            sentence: Its text or its words. Letter case need not match where that is unambiguous.

        Raises:
            Error: The model lacks one of the words.
        """
        pieces = given_lines("sentence", [sentence] if isinstance(sentence, str) else sentence, "text or its words")
        words = [word for word in " ".join(pieces).split() if word not in (SENTENCE_START, SENTENCE_END)]
        known = self.data.word_ids
        words = [word if word in known else self._by_case.get(word) or word for word in words]
        if missing := [word for word in words if word not in known]:
            raise Error(f"the LM lacks {examples(missing)}. Mix in an LM that has every word.")
        return self.data.sentence_cost(words)

    def perplexity(
        self, text: Text, *, normalize: bool = False, language: str | None = None, encoding: str | None = None
    ) -> Perplexity:
        """Measures how well the model predicts text. Words that it lacks are counted, and left out.

        Args:
            text: A file, a list of files, or a list of sentences.
            normalize: Whether to measure on the text's spoken form. The model's own words are left alone.
            language: As for `lvwfst.normalize`. By default, the model's words tell it.
            encoding: That of files which are not UTF-8.
        """
        normalizer = None
        if normalize:
            known = self.data.vocabulary
            language = told_language(known, "the LM") if language is None else language
            normalizer = running_text_normalizer(known, language, is_built_in=True)
        with text_encoding(encoding):
            return perplexity(self.data, text, normalizer)

    def save(self, path: StrPath | TextIO) -> None:
        """Writes the model as ARPA, or as an n-gram store, which is compact and opens at once.

        Args:
            path: A file's name, or an open text file. A name that ends in .ngrams gets a store, and one that ends in
                .gz, .bz2, .xz or .zst is compressed.
        """
        if isinstance(path, str | os.PathLike):
            with lm_writer(path) as write:
                write(self.data)
        elif hasattr(path, "writelines") and not isinstance(path, io.BufferedIOBase | io.RawIOBase):
            save_arpa(path, self.data)
        else:
            raise wrong_type("path", path, "a path or an open text file")

    def to_fst(self, words: Iterable[str] | None = None) -> PyFst:
        """The model as a `pywrapfst` acceptor of words, to edit and then give to `fst.Parts`.

        Back-off arcs are epsilons, and </s> is the final weight.

        Args:
            words: Keeps only the arcs of these, such as the words of a `Lexicon`, in any letter case.
        """
        vocabulary = self.data.vocabulary
        listed = vocabulary if words is None else words.keys() if isinstance(words, Mapping) else words
        kept = CaseMatcher(given_lines("words", listed, "a Lexicon or a list of words"))
        table = symbol_table("words", ["<eps>", *vocabulary])
        usable = np.array([word in kept and word.lower() not in (SENTENCE_START, SENTENCE_END) for word in vocabulary])
        return to_pywrapfst(ngram_fst(in_memory(self.data, "making G"), usable), table, table)

    def __repr__(self) -> str:
        sizes = f"order {self.order}, {len(self.data.vocabulary):,} words, {self.num_ngrams:,} n-grams"
        return f"<lvwfst.LanguageModel: {sizes}>"


def ngrams_of(
    lm: LanguageModel | BackoffModel | StrPath,
    keyword: str = "lm",
    limit: MemoryLimit | None = None,
    hints: WordHints | None = None,
) -> BackoffModel:
    if isinstance(lm, LanguageModel | BackoffModel):
        return lm.data if isinstance(lm, LanguageModel) else lm
    require_path(keyword, lm, "a LanguageModel, its file, or en-us")
    return load_lm(part_path(lm, "lm"), limit, hints)


@lru_cache(2)
def _load_once(path: StrPath, changed: int) -> BackoffModel:
    return load_lm(path)


def cached_ngrams_of(lm: LanguageModel | BackoffModel | StrPath) -> BackoffModel:
    """A loop over lattices reads its old and its new LM once."""
    if not isinstance(lm, str | os.PathLike):
        return ngrams_of(lm)
    path = part_path(lm, "lm")
    with file_errors(path), text_encoding(None):
        return _load_once(os.path.abspath(path), os.stat(path).st_mtime_ns)
