"""Tiny random transducers in numpy, and the score of docs/transducers.md over every one of their paths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lvwfst.acoustic.joiner import Joiner

TOKENS = ["▁a", "▁B", "b", "▁", ",", "<blk>"]
BLANK = TOKENS.index("<blk>")
WIDTH = 6
# In nats, and in frames of 0.08 s
SILENT = 10
STRAY = 0.5
LEEWAY = 2
# By the kind of language: the nats for silence before any letters, and for a token in the greedy path's pause
OPEN = (1000, 10)
CLOSED = (10, 10)
GRAMMAR = (10, 1.5)


def has_letters(token):
    return token != BLANK and any(map(str.isalpha, TOKENS[token]))


@dataclass(frozen=True)
class RandomTransducer:
    seed: int
    durations: tuple = ()
    max_symbols: int = 2
    context: int = 0  # 1 for a predictor that sees only the last token
    sharpness: float = 2

    @cached_property
    def _weights(self):
        shapes = (len(TOKENS), WIDTH), (WIDTH, WIDTH), (WIDTH, len(TOKENS) + len(self.durations))
        return [np.random.default_rng([self.seed, *shape]).normal(size=shape).astype(np.float32) for shape in shapes]

    def _predict(self, states, tokens):
        embedding, recurrent, _ = self._weights
        return np.tanh(embedding[tokens] + (0 if self.context else states @ recurrent))

    def _join(self, frame, states):
        return np.sin(frame + 2 * states) @ self._weights[2] * np.float32(self.sharpness / 2)

    @cached_property
    def joiner(self):
        first = np.zeros(WIDTH, np.float32)
        return Joiner(first, self._predict, self._join, self.durations, self.max_symbols, self.context)

    def frames(self, count):
        return np.random.default_rng(self.seed).normal(0, 2, (count, WIDTH)).astype(np.float32)

    def _steps(self, frame, state, symbols):
        """Each token that may be taken, with how far it moves on and its regret. The best is first."""
        logits = self._join(frame, state[None])[0].astype(float)
        of_tokens, of_durations = np.split(logits, [len(TOKENS)])
        moves = zip(self.durations, of_durations.max(initial=-np.inf) - of_durations, strict=True)
        steps = [
            (token, max(duration, token == BLANK or symbols + 1 >= self.max_symbols), of_tokens.max() - logit + regret)
            for duration, regret in (list(moves) or [(0, 0)])
            for token, logit in enumerate(of_tokens)
            if TOKENS[token] != "," or logit == of_tokens.max()
        ]
        return sorted(steps, key=lambda step: step[2])

    def paths(self, frames, only_greedy=False):
        """Each one's steps as (token, frame, number among the steps at that frame, next frame), and its regret."""

        def from_here(now, state, symbols):
            if now >= len(frames):
                yield (), 0
                return
            for token, moves_on, regret in self._steps(frames[now], state, symbols)[: 1 if only_greedy else None]:
                after = state if token == BLANK else self._predict(state[None], [token])[0]
                for rest, later in from_here(now + moves_on, after, 0 if moves_on else symbols + 1):
                    yield ((token, now, symbols, now + moves_on), *rest), regret + later

        return from_here(0, self.joiner.first_state, 0)

    def acoustic_costs(self, frames, language):
        """By the text that it writes, the least nats of any path."""
        ((greedy, _),) = self.paths(frames, only_greedy=True)
        least = {}
        for steps, regret in self.paths(frames):
            tokens = tuple(token for token, *_ in steps if token != BLANK)
            least[tokens] = min(least.get(tokens, np.inf), regret + _nats_apart(steps, greedy, language))
        return least


def _nats_apart(steps, greedy, language):
    own = [step for step in steps if has_letters(step[0])]
    greedy = [step for step in greedy if has_letters(step[0])]
    empty, invented = language
    nats = 0
    for frame in {step[1] for step in greedy}:
        so_far = [step[1] for step in own if step[1] <= frame]
        if not so_far:
            nats += empty
        elif max(so_far) < frame - LEEWAY:
            nats += SILENT
    for token, frame, number, _ in own:
        so_far = [step for step in greedy if step[1:3] <= (frame, number)]
        if not any(step[0] == token and step[1] >= frame - LEEWAY for step in so_far):
            is_speaking = any(max(step[3], step[1] + 1) > frame - LEEWAY for step in so_far)
            nats += STRAY if is_speaking else invented
    return nats


def text_of(tokens):
    return "".join(TOKENS[token] for token in tokens).replace("▁", " ")


def words_of(tokens):
    return text_of(tokens).lower().replace(",", " ").split()
