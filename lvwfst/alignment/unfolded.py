"""Aligns the CTC model of a folded graph over its own tokens, so that all of their scores count."""

from collections.abc import Iterator

import numpy as np

from lvwfst.acoustic.model import ScoreBlock, computed
from lvwfst.alignment.scores import Scores
from lvwfst.alignment.sentence import Sentence
from lvwfst.compiler.api import compile_with
from lvwfst.compiler.options import NO_LM, CompileOptions
from lvwfst.decoding.greedy import chunks_of
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.lexicon.lexicon import lexicon_with
from lvwfst.search.label.driver import is_mark

# In nats behind a frame's best token, which thus still wins where the text has it
_NEARLY_BEST = 0.1
_FOR_EACH_LATER_FRAME = 0.01


class UnfoldedTokens:
    """Keeps the model's punctuation, digits and abbreviations from counting against a text. Threads may share one.

    Attributes:
        recognizer: Its graph has the model's tokens as units, and no language.
    """

    def __init__(self, folded: Recognizer) -> None:
        graph = folded.graph
        assert graph.model_tokens
        self._scheme = scheme = graph.model_tokens
        self._folding = graph.folding
        self._marks = [scheme.blank, *np.flatnonzero(list(map(is_mark, scheme.texts)))]
        options = CompileOptions(
            tokens=scheme.tokens,
            blank=scheme.blank,
            token_scheme=scheme.name,
            frame_shift=graph.frame_shift,
            text_language=graph.folding.language,
            lm=NO_LM,
            fold=False,
        )
        added = graph.later_words.added_lexicon
        listed = folded.lists.pronouncer.own or (lexicon_with(added) if added else None)
        weights = {name: getattr(folded.options, name) for name in ("acoustic_scale", "word_penalty")}
        self.recognizer = Recognizer.of(compile_with(options).data, weights, pronunciations=listed)

    def scores(self, own: Scores, sentence: Sentence) -> Scores:
        def raised_blocks() -> Iterator[ScoreBlock]:
            return ((self._raised(computed(block)[0]), 0) for block in own.blocks())

        return Scores(own.name, raised_blocks, own.check)

    def _raised(self, scores: np.ndarray) -> np.ndarray:
        """The blank may stand for punctuation, and the tokens of "twelve" for those of "12"."""
        blank = self._scheme.blank
        raised = scores.copy()
        raised[:, blank] = np.maximum(scores[:, blank], scores[:, self._marks].max(axis=1) - _NEARLY_BEST)
        best = scores.argmax(axis=1)
        starts = np.flatnonzero((best != blank) & (np.diff(best, prepend=-1) != 0))
        texts = [self._scheme.texts[token] for token in best[starts].tolist()]
        for chunk in chunks_of(texts, self._folding):
            if columns := self._other_readings(b"".join(texts[chunk])):
                # A reading may have more tokens than the chunk has frames, so it may run on into the pause.
                frames = np.arange(starts[chunk.start], starts[chunk.stop] if chunk.stop < len(starts) else len(best))
                lateness = np.maximum(frames - starts[chunk.stop - 1], 0)
                least = scores[frames].max(axis=1) - _NEARLY_BEST - _FOR_EACH_LATER_FRAME * lateness
                cells = np.ix_(frames, np.array([blank, *self._scheme.spaces, *columns]))
                raised[cells] = np.maximum(raised[cells], least[:, None])
        return raised

    def _other_readings(self, chunk: bytes) -> list[int]:
        """The tokens that spell them."""
        # Capitals may be said one by one, unless the model writes nothing else.
        readings = self._folding.read((chunk if self._scheme.case == "both" else chunk.lower()).strip()).whole
        if len(readings) == 1:
            return []
        entries = self.recognizer.lists.pronouncer.pronounce(b" ".join(readings).decode().split(), "")
        return sorted({token for entry in entries.values() for tokens in entry.variants for token in tokens})
