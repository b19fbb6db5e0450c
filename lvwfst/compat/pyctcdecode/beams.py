"""A search's result in pyctcdecode's form: a text, or a list of beams."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, pairwise

import numpy as np

from lvwfst.acoustic.weights import Weights
from lvwfst.base.word import Word
from lvwfst.compat.pyctcdecode.graph_tokens import GraphTokens
from lvwfst.decoding.result import Result
from lvwfst.graph.data import GraphData
from lvwfst.graph.language import StoredNgrams, StoredWholeLm
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START, BackoffModel
from lvwfst.text.casing import casing_language, lower, upper

# The last words that the LM has read, oldest first. It stands in for KenLM's state.
History = tuple[str, ...]
# A word, with its first frame and the one after its last
WordFrames = tuple[str, tuple[int, int]]
# The text, the LM's state, the words, the log probability of the sound, and that with the LM's and the hotwords' scores
OutputBeam = tuple[str, History | None, list[WordFrames], float, float]
# What stands before an utterance's words for the LM, and after them
Context = tuple[History, History]
WHOLE_SENTENCE: Context = (SENTENCE_START,), (SENTENCE_END,)
_NO_WORD = ""  # No LM has it, so it empties the history.


def _texts(words: Sequence[Word]) -> list[str]:
    return [word.word for word in words]


def _lm_costs(lm: BackoffModel, sentences: Sequence[Sequence[str]], context: Context) -> np.ndarray:
    """One for each sentence. The words that the LM lacks are left out."""
    before, after = context
    framed = [[_NO_WORD, *before, *words, *after] for words in sentences]
    costs = lm.word_costs(lm.ids_of(list(chain.from_iterable(framed))))
    by_sentence = np.split(np.where(np.isfinite(costs), costs, 0), np.cumsum(list(map(len, framed)))[:-1])
    return np.array([one[1 + len(before) :].sum(dtype=np.float64) for one in by_sentence])


class BeamWriter:
    def __init__(self, graph: GraphData, tokens: GraphTokens) -> None:
        self._graph = graph
        self._tokens = tokens
        # pyctcdecode writes the labels themselves, whatever case the LM has.
        scheme = graph.token_scheme
        assert scheme
        self._in_case: Callable[[str], str] = str
        if graph.vocabulary and scheme.case in ("upper", "lower"):
            language = casing_language(graph.vocabulary)
            self._in_case = partial(upper if scheme.case == "upper" else lower, language=language)

    def text(self, result: Result) -> str:
        return " ".join(self._tokens.written(self._in_case(result.text)))

    def _with_frames(self, word: Word) -> list[WordFrames]:
        """One word of the graph is several where a label such as ▁⁇▁ ends one. All but the last get one frame."""
        texts = self._tokens.written(self._in_case(word.word))
        start = round(word.start)
        if len(texts) == 1:
            return [(texts[0], (start, round(word.end)))]
        edges = [*range(start, start + len(texts)), round(word.end)]
        return list(zip(texts, pairwise(edges), strict=True))

    def _cost_changes(self, sentences: Sequence[Sequence[str]], context: Context) -> np.ndarray:
        """The graph holds whole sentences, so those that it finds are rescored for any other context."""
        language = self._graph.language
        assert isinstance(language, StoredNgrams | StoredWholeLm)
        lm = language.whole if isinstance(language, StoredWholeLm) else language.model
        return _lm_costs(lm, sentences, context) - _lm_costs(lm, sentences, WHOLE_SENTENCE)

    def beams(self, result: Result, weights: Weights, context: Context) -> list[OutputBeam]:
        """One for each text of the N-best list, best first."""
        order = self._graph.language.order
        sentences = [one.words for one in result.nbest]
        costs = np.array([one.cost for one in result.nbest])
        if not order:
            # With no LM, our word penalty only settles ties.
            costs -= weights["word_penalty"] * np.array(list(map(len, sentences)))
        if context != WHOLE_SENTENCE:
            costs += self._cost_changes([_texts(words) for words in sentences], context)
        totals = (-costs / weights["acoustic_scale"]).tolist()

        # The sentences share their words, and each is converted once.
        words = list(chain.from_iterable(sentences))
        distinct = dict(zip(map(id, words), words, strict=True))
        converted = {key: self._with_frames(word) for key, word in distinct.items()}
        beams: dict[str, OutputBeam] = {}
        for at in np.argsort(costs, kind="stable").tolist():
            hypothesis = result.nbest[at]
            frames = list(chain.from_iterable(map(converted.__getitem__, map(id, hypothesis.words))))
            text = " ".join([word for word, _ in frames])
            state = (*context[0], *_texts(hypothesis.words[-order:]))[-order:] if order else None
            beams.setdefault(text, (text, state, frames, -hypothesis.acoustic, totals[at]))
        return list(beams.values())

    def with_distinct_ends(self, beams: list[OutputBeam]) -> list[OutputBeam]:
        """The best of each group that has the same last word, after the same history."""
        length = max(self._graph.language.order, 2)
        best: dict[tuple[str, ...], OutputBeam] = {}
        for beam in beams:
            best.setdefault(tuple(beam[0].split()[-length:]), beam)
        return list(best.values())
