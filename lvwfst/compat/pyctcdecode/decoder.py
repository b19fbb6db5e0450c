"""pyctcdecode's decoder class, with what transformers expects of it."""

import copy
import inspect
import os
import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from lvwfst.acoustic.weights import Weights
from lvwfst.base.cores import decoding_jobs
from lvwfst.base.files.output import adding_files
from lvwfst.base.files.text import given_lines, read_json
from lvwfst.base.problems import OptionError, StrPath, log, require_path, wrong_type
from lvwfst.compat.graph_cache import cached_graph
from lvwfst.compat.pyctcdecode.alphabet import Alphabet, stated_alphabet
from lvwfst.compat.pyctcdecode.beams import WHOLE_SENTENCE, BeamWriter, Context, History, OutputBeam, WordFrames
from lvwfst.compat.pyctcdecode.constants import (
    DEFAULT_ALPHA,
    DEFAULT_BEAM_WIDTH,
    DEFAULT_BETA,
    DEFAULT_HOTWORD_WEIGHT,
    DEFAULT_MIN_TOKEN_LOGP,
    DEFAULT_PRUNE_LOGP,
    DEFAULT_UNK_LOGP_OFFSET,
)
from lvwfst.compat.pyctcdecode.graph_tokens import GraphTokens
from lvwfst.compat.pyctcdecode.language_model import LanguageModel, visible_names, weights_of
from lvwfst.compat.pyctcdecode.search import LogitSearch, Settings
from lvwfst.compiler.api import compile_with
from lvwfst.compiler.options import NO_LM, CompileOptions
from lvwfst.graph.graph import Graph
from lvwfst.lm.token_units import WORD, AmbiguousUnitsError

Outcome = TypeVar("Outcome")
# pyctcdecode's usual alpha is high for a model of word pieces. On dev, its rare words then need a lower penalty.
_UNKNOWN_SHARE_IN_PIECES = 0.5


def _compile(tokens: GraphTokens, lm: StrPath, unigrams: Sequence[str] = ()) -> Graph:
    options = CompileOptions(
        tokens=tokens.names,
        blank=tokens.blank,
        token_scheme=tokens.scheme,
        frame_shift=1,  # With a frame for a second, times are frame numbers.
        fold=False,  # pyctcdecode's LM and hotwords score the text as the labels write it.
        lm=lm,
        lm_words=unigrams or None,
    )
    try:
        return compile_with(options, unigrams)
    except AmbiguousUnitsError:
        # pyctcdecode takes any LM for one of words.
        return compile_with(replace(options, lm_unit=WORD), unigrams)


def _graph_of(tokens: GraphTokens, lm: LanguageModel | None) -> Graph:
    if lm is None:
        return _compile(tokens, NO_LM)
    others = [tokens.names, tokens.blank, tokens.scheme, lm.unigrams]
    return cached_graph(lm.path, others, partial(_compile, tokens, lm.path, lm.unigrams))


def _single_words(hotwords: Iterable[str] | None) -> list[str]:
    """pyctcdecode favours each word of a phrase on its own."""
    return " ".join(given_lines("hotwords", () if hotwords is None else hotwords, "a list of strings")).split()


def _each(pool: object, decode: Callable[[ArrayLike], Outcome], batch: Iterable[ArrayLike]) -> list[Outcome]:
    """The search frees the GIL, and is quicker than sending its input to another process."""
    if pool is None:
        return list(map(decode, batch))
    with ThreadPoolExecutor(decoding_jobs(None)) as threads:
        return list(threads.map(decode, batch))


class BeamSearchDecoderCTC:
    """Finds the text in a CTC model's logits. Threads may share one, and it can be pickled for a pool of processes.

    Making one compiles a graph, or opens the one that is cached. `build_ctcdecoder` is the short way to do so.

    Args:
        alphabet: The model's labels.
        language_model: An LM and its weights, or None.

    Example:
        >>> import numpy
        >>> from lvwfst.compat.pyctcdecode import BeamSearchDecoderCTC, build_ctcdecoder
        >>> decoder = build_ctcdecoder(["", " ", "n", "o"])
        >>> decoder
        <lvwfst BeamSearchDecoderCTC: 4 labels, no LM>
        >>> logits = 9 * numpy.eye(4)[[2, 3, 1, 3, 2]]
        >>> decoder.decode(logits), decoder.decode_batch(None, [logits[:2], logits[3:]])
        ('no on', ['no', 'on'])
        >>> decoder.decode_beams(logits)[0][:3]
        ('no on', None, [('no', (0, 2)), ('on', (3, 5))])
        >>> decoder.decode_beams_batch(None, [logits[:2]])[0][0][:2]
        ('no', [('no', (0, 2))])
        >>> decoder.reset_params(alpha=0.7, beta=0.0)
        >>> decoder.save_to_dir("saved")
        >>> BeamSearchDecoderCTC.parse_directory_contents("saved")
        {'alphabet': 'saved/alphabet.json', 'language_model': None}
        >>> BeamSearchDecoderCTC.load_from_dir("saved").decode(logits)
        'no on'
        >>> BeamSearchDecoderCTC.load_from_hf_hub("owner/model")  # doctest: +SKIP
        >>> decoder.cleanup()
        >>> BeamSearchDecoderCTC.clear_class_models()
    """

    # transformers reads these, and `_alphabet` and `model_container`.
    _ALPHABET_SERIALIZED_FILENAME = "alphabet.json"
    _LANGUAGE_MODEL_SERIALIZED_DIRECTORY = "language_model"
    _model_key = b""

    def __init__(self, alphabet: Alphabet, language_model: LanguageModel | None = None) -> None:
        if not isinstance(alphabet, Alphabet):
            raise wrong_type("alphabet", alphabet, "an Alphabet of lvwfst.compat.pyctcdecode")
        if not isinstance(language_model, LanguageModel | None):
            raise wrong_type("language_model", language_model, "a LanguageModel of lvwfst.compat.pyctcdecode")
        self._alphabet = alphabet
        self._language_model = language_model
        self._tokens = GraphTokens(alphabet)
        self._graph = _graph_of(self._tokens, language_model).data
        self._search = LogitSearch(self._graph, self._tokens)
        self._writer = BeamWriter(self._graph, self._tokens)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """transformers takes only an instance of pyctcdecode's class. A subclass would have to import that package."""
        return getattr(sys.modules.get("pyctcdecode"), "BeamSearchDecoderCTC", type(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (type(self),), vars(self)

    def __repr__(self) -> str:
        lm = self._language_model
        weights = f"alpha {lm.alpha:g}, beta {lm.beta:g}" if lm else "no LM"
        return f"<lvwfst BeamSearchDecoderCTC: {len(self._tokens.names):,} labels, {weights}>"

    @property
    def model_container(self) -> dict[bytes, LanguageModel | None]:
        """Its LM, where transformers looks for it. pyctcdecode's has the LMs of all decoders."""
        return {self._model_key: self._language_model}

    def reset_params(
        self,
        alpha: float | None = None,
        beta: float | None = None,
        unk_score_offset: float | None = None,
        lm_score_boundary: bool | None = None,
    ) -> None:
        """Changes the LM's weights, with no new graph. Without an LM it does nothing.

        `alpha`, `beta`, `unk_score_offset` and `lm_score_boundary` are as for `build_ctcdecoder`. None keeps a value.
        """
        if lm := self._language_model:
            lm.reset_params(alpha=alpha, beta=beta, unk_score_offset=unk_score_offset, score_boundary=lm_score_boundary)

    def cleanup(self) -> None:
        """Frees the searches. Unlike pyctcdecode's, a decoder also frees its LM when it is dropped."""
        self._search = LogitSearch(self._graph, self._tokens)

    @classmethod
    def clear_class_models(cls) -> None:
        """Has nothing to do, as the class holds no LM."""

    # Decoding

    def _weights(self) -> Weights:
        lm = self._language_model
        # pyctcdecode's defaults are for an LM of words. One over tokens has its own.
        if lm is None or (not self._graph.vocabulary and (lm.alpha, lm.beta) == (DEFAULT_ALPHA, DEFAULT_BETA)):
            return self._graph.manifest.defaults
        weights = weights_of(lm)
        if self._alphabet.is_bpe:
            weights["unknown_penalty"] *= _UNKNOWN_SHARE_IN_PIECES
        return weights

    def _settings(
        self, width: int, prune: float, least_token: float, hotwords: Iterable[str] | None, hotword_weight: float
    ) -> Settings:
        return Settings(self._weights(), width, prune, least_token, _single_words(hotwords), hotword_weight)

    def _context(self, lm_start_state: object) -> Context:
        if not isinstance(lm_start_state, tuple | None):
            raise wrong_type("lm_start_state", lm_start_state, "the state of one of this decoder's beams")
        # Only n-grams of words can rescore.
        if not (self._language_model and self._graph.vocabulary and self._graph.language.order):
            return WHOLE_SENTENCE
        start, end = WHOLE_SENTENCE if self._language_model.score_boundary else ((), ())
        return start if lm_start_state is None else lm_start_state, end

    def decode(
        self,
        logits: ArrayLike,
        beam_width: int = DEFAULT_BEAM_WIDTH,
        beam_prune_logp: float = DEFAULT_PRUNE_LOGP,
        token_min_logp: float = DEFAULT_MIN_TOKEN_LOGP,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = DEFAULT_HOTWORD_WEIGHT,
        lm_start_state: History | None = None,
    ) -> str:
        """Gives the best text.

        Args:
            logits: [time, labels] of logits, log probabilities or probabilities.
            beam_width, beam_prune_logp: Widen or narrow the search, in proportion to their defaults.
            token_min_logp: Above its default, bars each token of a lower log probability, but for a frame's best.
            hotwords: Words to favour.
            hotword_weight: Scales the default weight of hotwords, in proportion to 10.
            lm_start_state: The state of a beam from `decode_beams`, whose text this utterance carries on.

        Raises:
            Error: The logits have the wrong shape, which is also a `ValueError`, or hold NaN.
        """
        settings = self._settings(beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight)
        context = self._context(lm_start_state)
        if context == WHOLE_SENTENCE:
            return self._writer.text(self._search.run(logits, settings, gives_nbest=False))
        result = self._search.run(logits, settings, gives_nbest=True)
        return self._writer.beams(result, settings.weights, context)[0][0]

    def decode_beams(
        self,
        logits: ArrayLike,
        beam_width: int = DEFAULT_BEAM_WIDTH,
        beam_prune_logp: float = DEFAULT_PRUNE_LOGP,
        token_min_logp: float = DEFAULT_MIN_TOKEN_LOGP,
        prune_history: bool = False,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = DEFAULT_HOTWORD_WEIGHT,
        lm_start_state: History | None = None,
    ) -> list[OutputBeam]:
        """Gives up to `beam_width` texts, best first, whose scores lie within `beam_prune_logp` of the best.

        Args:
            logits, beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight, lm_start_state: As for
                `decode`.
            prune_history: Whether to keep only the best of the texts that end alike.

        Returns:
            For each: its text; the LM's state after it; its words, each with its first frame and the one after its
            last; the log probability of its best alignment; and that with the LM's and hotwords' scores.
        """
        settings = self._settings(beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight)
        context = self._context(lm_start_state)
        result = self._search.run(logits, settings, gives_nbest=True)
        beams = self._writer.beams(result, settings.weights, context)
        near = [beam for beam in beams if beam[-1] >= beams[0][-1] + min(beam_prune_logp, 0)]
        return self._writer.with_distinct_ends(near) if prune_history else near

    def decode_batch(
        self,
        pool: object,
        logits_list: Iterable[ArrayLike],
        beam_width: int = DEFAULT_BEAM_WIDTH,
        beam_prune_logp: float = DEFAULT_PRUNE_LOGP,
        token_min_logp: float = DEFAULT_MIN_TOKEN_LOGP,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = DEFAULT_HOTWORD_WEIGHT,
    ) -> list[str]:
        """`decode` for each of many utterances.

        Args:
            pool: None decodes them in turn. With a pool, threads do the work, and its processes are left idle.
            logits_list: A list of matrices, or a padded batch.
            beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight: As for `decode`.
        """
        arguments = beam_width, beam_prune_logp, token_min_logp, _single_words(hotwords), hotword_weight
        return _each(pool, lambda logits: self.decode(logits, *arguments), logits_list)

    def decode_beams_batch(
        self,
        pool: object,
        logits_list: Iterable[ArrayLike],
        beam_width: int = DEFAULT_BEAM_WIDTH,
        beam_prune_logp: float = DEFAULT_PRUNE_LOGP,
        token_min_logp: float = DEFAULT_MIN_TOKEN_LOGP,
        prune_history: bool = False,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = DEFAULT_HOTWORD_WEIGHT,
    ) -> list[list[tuple[str, list[WordFrames], float, float]]]:
        """`decode_beams` for each of many utterances. As in pyctcdecode, its beams have no place for the LM's state.

        Args:
            pool, logits_list: As for `decode_batch`.
            beam_width, beam_prune_logp, token_min_logp, prune_history, hotwords, hotword_weight: As for `decode_beams`.
        """
        arguments = beam_width, beam_prune_logp, token_min_logp, prune_history, _single_words(hotwords), hotword_weight
        found = _each(pool, lambda logits: self.decode_beams(logits, *arguments), logits_list)
        return [[(text, words, sound, total) for text, _, words, sound, total in one] for one in found]

    # Its folder

    def save_to_dir(self, filepath: StrPath) -> None:
        """Writes the labels and the LM into the folder `filepath`, beside what else is there, as pyctcdecode does."""
        if self._language_model:
            lm = copy.copy(self._language_model)
            # pyctcdecode decodes worse without a list of the words.
            lm.unigrams = lm.unigrams or sorted(self._graph.vocabulary)
            lm.save_to_dir(Path(filepath, self._LANGUAGE_MODEL_SERIALIZED_DIRECTORY))
        with adding_files(filepath, self._ALPHABET_SERIALIZED_FILENAME) as draft:
            (draft / self._ALPHABET_SERIALIZED_FILENAME).write_text(self._alphabet.dumps())

    @classmethod
    def parse_directory_contents(cls, filepath: StrPath) -> dict[str, Any]:
        """The paths of the labels and of any LM in the folder `filepath`. Raises a `ValueError` if it has no labels."""
        alphabet, lm = cls._ALPHABET_SERIALIZED_FILENAME, cls._LANGUAGE_MODEL_SERIALIZED_DIRECTORY
        names = visible_names(filepath)
        if alphabet not in names:
            raise OptionError(f"{filepath}: it has no {alphabet}. Give a folder that a decoder was saved in.")
        if lm not in names and len(names) > 1:
            log.warning(f"{filepath}: it has no {lm}/, so the decoder has no LM.")
        lm_folder = os.path.join(filepath, lm) if lm in names else None
        return {"alphabet": os.path.join(filepath, alphabet), "language_model": lm_folder}

    @classmethod
    def load_from_dir(cls, filepath: StrPath, unigram_encoding: str | None = None) -> "BeamSearchDecoderCTC":
        """Reads what either library has saved in the folder `filepath`. `unigram_encoding` is by default UTF-8."""
        paths = cls.parse_directory_contents(filepath)
        alphabet = stated_alphabet(paths["alphabet"], read_json(paths["alphabet"], verbatim=True))
        lm_folder = paths["language_model"]
        return cls(alphabet, lm_folder and LanguageModel.load_from_dir(lm_folder, unigram_encoding))

    @classmethod
    def load_from_hf_hub(cls, model_id: str, cache_dir: StrPath | None = None, **kwargs: Any) -> "BeamSearchDecoderCTC":
        """Fetches the labels and the LM of a model on the Hugging Face hub. It needs `huggingface_hub`.

        Args:
            model_id: The model's name.
            cache_dir, kwargs: As for `huggingface_hub.snapshot_download`. Keywords that it lacks are passed over, since
                transformers hands on those of its tokenizer too.
        """
        from huggingface_hub import snapshot_download

        known = {name: kwargs[name] for name in inspect.signature(snapshot_download).parameters if name in kwargs}
        needed = [cls._ALPHABET_SERIALIZED_FILENAME, f"{cls._LANGUAGE_MODEL_SERIALIZED_DIRECTORY}/*"]
        known.setdefault("allow_patterns", needed)
        return cls.load_from_dir(snapshot_download(model_id, cache_dir=cache_dir, **known))


def build_ctcdecoder(
    labels: Iterable[str],
    kenlm_model_path: StrPath | None = None,
    unigrams: Collection[str] | None = None,
    alpha: float = DEFAULT_ALPHA,
    beta: float = DEFAULT_BETA,
    unk_score_offset: float = DEFAULT_UNK_LOGP_OFFSET,
    lm_score_boundary: bool = True,
) -> BeamSearchDecoderCTC:
    """Compiles a graph, or opens the one that an earlier call has cached, and gives its decoder.

    Args:
        labels: The tokens in column order. The blank is "", <pad>, [pad] or _, or else comes after them.
        kenlm_model_path: An LM of words or of the labels, as ARPA or a KenLM binary.
        unigrams: The words of the LM to use. By default, all of them. A KenLM binary that lacks its words needs them.
        alpha: The weight of the LM's log probability, against that of the sound.
        beta: The bonus for each word.
        unk_score_offset: Scales the penalty for a word outside the LM, in proportion to −10.
        lm_score_boundary: Whether the LM scores the sentence's start and end.

    Raises:
        Error: The LM cannot be read, or does not go with the labels.

    Example:
        >>> import numpy
        >>> from lvwfst.compat.pyctcdecode import build_ctcdecoder
        >>> build_ctcdecoder([" ", "n", "o"]).decode(9 * numpy.eye(4)[[1, 2, 3, 2]])
        'noo'
    """
    alphabet = Alphabet.build_alphabet(labels)
    if kenlm_model_path is None:
        return BeamSearchDecoderCTC(alphabet)
    require_path("kenlm_model_path", kenlm_model_path)
    lm = LanguageModel(kenlm_model_path, unigrams, alpha, beta, unk_score_offset, lm_score_boundary)
    return BeamSearchDecoderCTC(alphabet, lm)
