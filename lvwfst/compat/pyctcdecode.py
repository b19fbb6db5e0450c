"""pyctcdecode's interface. docs/pyctcdecode.md lists what differs."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from lvwfst.acoustic.model import ScoreBlock, computed, log_softmax
from lvwfst.acoustic.weights import USUAL_ALPHA, USUAL_BETA, USUAL_UNKNOWN_OFFSET, fusion_weights
from lvwfst.base.cores import decoding_jobs
from lvwfst.base.files.text import given_lines
from lvwfst.base.problems import OptionError, StrPath, log, require_count, require_number, require_path
from lvwfst.compat.graph_cache import cached_graph
from lvwfst.compiler.api import compile_with
from lvwfst.compiler.options import NO_LM, CompileOptions
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.decoding.result import Result
from lvwfst.formats.lists.hotwords import HotwordList
from lvwfst.graph.graph import Graph
from lvwfst.search.searches import resolve_options
from lvwfst.text.casing import casing_language, lower, upper
from lvwfst.tokens.token_set import checked_tokens

__all__ = ["BeamSearchDecoderCTC", "build_ctcdecoder"]

# A word, with its first frame and the one after its last
WordFrames = tuple[str, tuple[int, int]]
# The text, the LM's state, the words, the log probability of the sound, and that with the LM's and the hotwords' scores
OutputBeam = tuple[str, None, list[WordFrames], float, float]
Outcome = TypeVar("Outcome")

_WIDTH, _PRUNE, _LEAST_TOKEN, _HOTWORD_WEIGHT = 100, -10.0, -5.0, 10.0
_MOST_KEPT_SETTINGS = 8
# pyctcdecode tries only likely tokens. At its default weights, this much of our default beam loses nothing on dev.
_BEAM_SHARE = 0.75


def _blank_of(labels: Sequence[str]) -> int:
    """By pyctcdecode's rules. Where the labels have no blank, it is the column after them."""
    has_pieces = any(label.startswith(("▁", "##")) for label in labels)
    named = (at for at, label in enumerate(labels) if re.fullmatch(r"([<\[]pad[>\]])?", label, re.IGNORECASE))
    return next(named, labels.index("_") if "_" in labels and not has_pieces else len(labels))


def _compile(labels: list[str], lm: StrPath, unigrams: Collection[str] = ()) -> Graph:
    # With a frame for a second, times are frame numbers.
    return compile_with(CompileOptions(tokens=labels, blank=_blank_of(labels), lm=lm, frame_shift=1), unigrams)


def _checked_shape(logits: ArrayLike, columns: int) -> np.ndarray:
    matrix = np.asarray(logits)
    if matrix.ndim != 2 or matrix.shape[1] != columns:
        raise OptionError(f"The logits have the shape {matrix.shape}, and the labels need (time, {columns}).")
    return matrix


def _normalized(block: ScoreBlock) -> ScoreBlock:
    logits, count = computed(block)
    return log_softmax(logits), count


def _refuse_state(state: object) -> None:
    if state is not None:
        raise OptionError("lm_start_state: KenLM's states mean nothing here. Leave it out, or use `Decoder.stream`.")


def _listed(hotwords: Iterable[str] | None) -> list[str]:
    return given_lines("hotwords", () if hotwords is None else hotwords, "a list of strings")


def _each(pool: object, decode: Callable[[ArrayLike], Outcome], batch: Iterable[ArrayLike]) -> list[Outcome]:
    """The search frees the GIL, and is quicker than sending its input to another process."""
    if pool is None:
        return list(map(decode, batch))
    with ThreadPoolExecutor(decoding_jobs(None)) as threads:
        return list(threads.map(decode, batch))


class BeamSearchDecoderCTC:
    """Get one from `build_ctcdecoder`. Threads may share it, and it can be pickled for a pool of processes.

    Example:
        >>> import numpy
        >>> from lvwfst.compat.pyctcdecode import build_ctcdecoder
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
        >>> decoder.cleanup()
    """

    def __init__(self, graph: Graph) -> None:
        self._graph, self._has_lm = graph.data, len(graph.data.vocabulary) > 0
        self._params = {"alpha": USUAL_ALPHA, "beta": USUAL_BETA, "unk_score_offset": USUAL_UNKNOWN_OFFSET}
        self._weights = graph.defaults
        self._recognizers: dict[tuple[object, ...], Recognizer] = {}
        # pyctcdecode writes the labels themselves, whatever case the LM has.
        scheme = self._graph.token_scheme
        assert scheme
        language = casing_language(self._graph.vocabulary or scheme.letters)
        self._in_case: Callable[[str], str] = str
        if scheme.case in ("upper", "lower"):
            self._in_case = partial(upper if scheme.case == "upper" else lower, language=language)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_recognizers": {}}

    def __repr__(self) -> str:
        lm = ", ".join(f"{name} {self._params[name]:g}" for name in ("alpha", "beta")) if self._has_lm else "no LM"
        return f"<lvwfst BeamSearchDecoderCTC: {self._graph.hmms.num_columns:,} labels, {lm}>"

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
        if not self._has_lm:
            return
        given = {"alpha": alpha, "beta": beta, "unk_score_offset": unk_score_offset}
        params = self._params | {name: value for name, value in given.items() if value is not None}
        self._weights, self._params, self._recognizers = fusion_weights("the decoder", **params), params, {}
        if lm_score_boundary is not None and not lm_score_boundary:
            log.warning("lm_score_boundary=False has no effect: the graph always scores the sentence's start and end.")

    def cleanup(self) -> None:
        """Frees the searches. Unlike pyctcdecode's, a decoder also frees its LM when it is dropped."""
        self._recognizers = {}

    def _beam_factor(self) -> float:
        return max(self._weights["acoustic_scale"] / self._graph.manifest.defaults["acoustic_scale"], 1)

    def _options(self, width: int, prune: float, has_hotwords: bool, gives_beams: bool) -> dict[str, object]:
        """Our beams, in proportion to pyctcdecode's and to the acoustic scale."""
        require_count("beam_width", width)
        require_number("beam_prune_logp", prune, least=-math.inf)
        usual = resolve_options(self._graph, {})
        scale = self._weights["acoustic_scale"]
        # Our beam must also span what the LM charges early in a word, so it never narrows by more than half.
        beam = usual.beam * self._beam_factor() * max(prune / _PRUNE, 0.5)
        beam *= 1 if has_hotwords else _BEAM_SHARE
        pruning = {"beam": beam, "max_active": usual.max_active * max(width, _WIDTH // 2) // _WIDTH}
        nbest = {"nbest": min(width, 100_000), "lattice_beam": min(max(-prune * scale, 1e-3), beam)}
        return {**self._weights, **pruning, **(nbest if gives_beams else {})}

    def _search(
        self,
        logits: ArrayLike,
        width: int,
        prune: float,
        hotwords: Iterable[str] | None,
        weight: float,
        gives_beams: bool,
    ) -> Result:
        matrix = _checked_shape(logits, self._graph.hmms.num_columns)
        # pyctcdecode favours each word of a phrase on its own.
        words = " ".join(_listed(hotwords)).split()
        key = (width, prune, bool(words), gives_beams)
        if (recognizer := self._recognizers.get(key)) is None:
            recognizer = Recognizer.of(self._graph, self._options(*key))
            kept = self._recognizers if len(self._recognizers) < _MOST_KEPT_SETTINGS else {}
            self._recognizers = kept | {key: recognizer}
        if words:
            require_number("hotword_weight", weight)
            factor = min(weight / _HOTWORD_WEIGHT, 100)
            recognizer = recognizer.with_lists(HotwordList("hotwords", dict.fromkeys(words), factor))
        blocks = recognizer.model.checked_scores(matrix, "the logits")
        # Only where scores are reported do logits need normalizing.
        return recognizer.decode(map(_normalized, blocks) if gives_beams else blocks, "the logits")

    def decode(
        self,
        logits: ArrayLike,
        beam_width: int = _WIDTH,
        beam_prune_logp: float = _PRUNE,
        token_min_logp: float = _LEAST_TOKEN,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = _HOTWORD_WEIGHT,
        lm_start_state: None = None,
    ) -> str:
        """Gives the best text.

        Args:
            logits: [time, labels] of logits, log probabilities or probabilities.
            beam_width, beam_prune_logp: Widen or narrow the search, in proportion to their defaults.
            token_min_logp: Has no effect, as the beam prunes tokens too.
            hotwords: Words to favour.
            hotword_weight: Scales the default weight of hotwords, in proportion to 10.
            lm_start_state: Only None, which is the state that `decode_beams` gives.

        Raises:
            Error: The logits have the wrong shape, which is also a `ValueError`, or hold NaN.
        """
        _refuse_state(lm_start_state)
        return self._in_case(self._search(logits, beam_width, beam_prune_logp, hotwords, hotword_weight, False).text)

    def decode_beams(
        self,
        logits: ArrayLike,
        beam_width: int = _WIDTH,
        beam_prune_logp: float = _PRUNE,
        token_min_logp: float = _LEAST_TOKEN,
        prune_history: bool = False,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = _HOTWORD_WEIGHT,
        lm_start_state: None = None,
    ) -> list[OutputBeam]:
        """Gives up to `beam_width` texts, best first, whose scores lie within `beam_prune_logp` of the best.

        Args:
            logits, beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight, lm_start_state: As for
                `decode`.
            prune_history: Has no effect.

        Returns:
            For each: its text; None in the place of the LM's state; its words, each with its first frame and the one
            after its last; the log probability of its best alignment; and that with the LM's and hotwords' scores.
        """
        _refuse_state(lm_start_state)
        result = self._search(logits, beam_width, beam_prune_logp, hotwords, hotword_weight, True)
        scale, beams = self._weights["acoustic_scale"], dict[str, OutputBeam]()
        near = [one for one in result.nbest if one.cost <= result.nbest[0].cost - min(beam_prune_logp, 0) * scale]
        # The beams share their words, and each is converted once.
        words = {id(word): word for one in near for word in one.words}
        frames = {key: (self._in_case(one.word), (round(one.start), round(one.end))) for key, one in words.items()}
        for one in near:
            text, sound = self._in_case(one.text), -one.acoustic
            # With no LM, our word penalty only settles ties.
            total = (-one.cost + (0 if self._has_lm else self._weights["word_penalty"] * len(one.words))) / scale
            beams.setdefault(text, (text, None, list(map(frames.__getitem__, map(id, one.words))), sound, total))
        return sorted(beams.values(), key=lambda beam: -beam[4])

    def decode_batch(
        self,
        pool: object,
        logits_list: Iterable[ArrayLike],
        beam_width: int = _WIDTH,
        beam_prune_logp: float = _PRUNE,
        token_min_logp: float = _LEAST_TOKEN,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = _HOTWORD_WEIGHT,
    ) -> list[str]:
        """`decode` for each of many utterances.

        Args:
            pool: None decodes them in turn. With a pool, threads do the work, and its processes are left idle.
            logits_list: A list of matrices, or a padded batch.
            beam_width, beam_prune_logp, token_min_logp, hotwords, hotword_weight: As for `decode`.
        """
        beams, listed = (beam_width, beam_prune_logp, token_min_logp), _listed(hotwords)
        return _each(pool, lambda logits: self.decode(logits, *beams, listed, hotword_weight), logits_list)

    def decode_beams_batch(
        self,
        pool: object,
        logits_list: Iterable[ArrayLike],
        beam_width: int = _WIDTH,
        beam_prune_logp: float = _PRUNE,
        token_min_logp: float = _LEAST_TOKEN,
        prune_history: bool = False,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = _HOTWORD_WEIGHT,
    ) -> list[list[tuple[str, list[WordFrames], float, float]]]:
        """`decode_beams` for each of many utterances. As in pyctcdecode, its beams have no place for the LM's state.

        Args:
            pool, logits_list: As for `decode_batch`.
            beam_width, beam_prune_logp, token_min_logp, prune_history, hotwords, hotword_weight: As for `decode_beams`.
        """
        beams, listed = (beam_width, beam_prune_logp, token_min_logp, prune_history), _listed(hotwords)
        found = _each(pool, lambda logits: self.decode_beams(logits, *beams, listed, hotword_weight), logits_list)
        return [[(text, words, sound, total) for text, _, words, sound, total in one] for one in found]


def build_ctcdecoder(
    labels: Iterable[str],
    kenlm_model_path: StrPath | None = None,
    unigrams: Collection[str] | None = None,
    alpha: float = USUAL_ALPHA,
    beta: float = USUAL_BETA,
    unk_score_offset: float = USUAL_UNKNOWN_OFFSET,
    lm_score_boundary: bool = True,
) -> BeamSearchDecoderCTC:
    """Compiles a graph, or opens the one that an earlier call has cached, and gives its decoder.

    Args:
        labels: The tokens in column order. The blank is "", <pad>, [pad] or _, or else comes after them.
        kenlm_model_path: An LM, as ARPA or a KenLM binary.
        unigrams: The words of the LM to use. By default, all of them.
        alpha: The weight of the LM's log probability, against that of the sound.
        beta: The bonus for each word.
        unk_score_offset: Scales the penalty for a word outside the LM, in proportion to −10.
        lm_score_boundary: False has no effect, and gives a warning.

    Raises:
        Error: The LM cannot be read, or does not go with the labels.

    Example:
        >>> import numpy
        >>> from lvwfst.compat.pyctcdecode import build_ctcdecoder
        >>> build_ctcdecoder([" ", "n", "o"]).decode(9 * numpy.eye(4)[[1, 2, 3, 2]])
        'noo'
    """
    tokens = checked_tokens("labels", list(labels) if isinstance(labels, Iterable) else labels, "labels")
    if kenlm_model_path is None:
        return BeamSearchDecoderCTC(_compile(tokens, NO_LM))
    require_path("kenlm_model_path", kenlm_model_path)
    # A bad weight is refused before the wait for a graph.
    fusion_weights("build_ctcdecoder", alpha, beta, unk_score_offset)
    words = sorted(given_lines("unigrams", () if unigrams is None else unigrams, "a list of words"))
    compile = partial(_compile, tokens, Path(kenlm_model_path), words)
    decoder = BeamSearchDecoderCTC(cached_graph(kenlm_model_path, [tokens, words], compile))
    decoder.reset_params(alpha, beta, unk_score_offset, lm_score_boundary)
    return decoder
