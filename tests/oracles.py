"""Best paths found the slow way, with none of our graph or search code."""

import itertools
import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pywrapfst

from lvwfst.acoustic.hmm.units import BEGINS, BETWEEN, ENDS


class Ngrams:
    """A language over `random_models.ngrams`. With `bypass`, a word may back off although its n-gram is listed."""

    def __init__(self, listed, bypass=False):
        self.listed, self.bypass, self.order = listed, bypass, max(map(len, listed))
        self.start = self._history(("<s>",))

    def _history(self, words):
        suffixes = (words[at:] for at in range(len(words)))
        return next((suffix for suffix in suffixes if len(suffix) < self.order and suffix in self.listed), ())

    def steps(self, history, word):
        """Each next history, and the cost of getting there."""
        paid = 0
        for at in range(len(history) + 1):
            if (ngram := (*history[at:], word)) in self.listed:
                yield self._history(ngram), paid + self.listed[ngram][0]
                if not self.bypass:
                    return
            paid += self.listed.get(history[at:], (0, 0))[1]


class _Phone(NamedTuple):
    history: tuple
    count: int  # Words so far, where their times are given
    is_word: bool
    phones: tuple
    at: int
    left: int
    right: int


def viterbi(units, table, language, scores, scale=1.0, penalty=0.0, timed=None):
    """The least cost of the scores. `timed` holds the only words allowed, with their start and end frames."""
    hmms, silence, costs = units.hmms, units.silence, (-scale * scores.astype(float)).tolist()
    transitions, size = (scale * hmms.transitions.astype(float)).tolist(), hmms.columns.shape[1]
    contexts = range(len(units.names)) if units.has_context else [0]
    silence = silence if units.has_context else 0

    def context(phone):
        return phone.phones[phone.at] if phone.is_word and units.has_context else silence

    def with_rights(phone):
        inside = phone.at + 1 < len(phone.phones)
        rights = [phone.phones[phone.at + 1] * units.has_context] if inside else contexts
        return [phone._replace(right=right) for right in rights]

    @cache
    def hmm(phone):
        place = BEGINS * (phone.at == 0) | ENDS * (phone.at == len(phone.phones) - 1) if phone.is_word else BETWEEN
        row = units.labels[place, phone.phones[phone.at], phone.left, phone.right] - 1
        return hmms.columns[row].tolist(), transitions[hmms.topologies[row]]

    @cache
    def successors(last):
        if last.at + 1 < len(last.phones):
            return [(phone, 0) for phone in with_rights(last._replace(at=last.at + 1, left=context(last)))]
        found = [
            (_Phone(last.history, last.count, False, (filler,), 0, context(last), 0), cost)
            for filler, cost in zip(units.filler_phones.tolist(), units.filler_costs.tolist(), strict=True)
        ]
        words = table if timed is None else [word.word for word in timed[last.count : last.count + 1]]
        for word in () if last.is_word and units.needs_separator else words:
            for (history, cost), phones in itertools.product(language.steps(last.history, word), table[word]):
                first = _Phone(history, last.count + (timed is not None), True, phones, 0, context(last), 0)
                found.append((first, cost + table[word][phones] + penalty))
        return [
            (phone, cost)
            for first, cost in found
            if not last.phones or context(first) == last.right
            for phone in with_rights(first)
        ]

    def on_time(phone, edge, frame):
        is_edge = phone.is_word and phone.at == (0 if edge == "start" else len(phone.phones) - 1)
        return timed is None or not is_edge or getattr(timed[phone.count - 1], edge) == frame

    def keep(tokens, key, cost):
        is_late = timed is not None and key[0].count < len(timed) and timed[key[0].count].start < frame
        if cost < tokens.get(key, math.inf) and not is_late:
            tokens[key] = cost

    # A token that has left its phone is keyed with the column that it may not read next.
    inside, left = {}, {(_Phone(language.start, 0, False, (), 0, silence, silence), None): 0}
    for frame, row in enumerate(costs):
        before, exits, inside, left = inside, left, {}, {}
        for (phone, state), cost in before.items():
            columns, moves = hmm(phone)
            for target in range(size):
                keep(inside, (phone, target), cost + moves[state][target] + row[columns[target]])
        for (last, barred), cost in exits.items():
            if hmms.blank >= 0:
                keep(left, (last, None), cost + row[hmms.blank])
            for phone, entry in successors(last):
                if (column := hmm(phone)[0][0]) != barred and on_time(phone, "start", frame):
                    keep(inside, (phone, 0), cost + entry + row[column])
        for (phone, state), cost in inside.items():
            columns, moves = hmm(phone)
            if on_time(phone, "end", frame + 1):
                keep(left, (phone, columns[0] if hmms.blank >= 0 else None), cost + moves[state][size])
    return min(
        (
            cost + end
            for (last, _), cost in left.items()
            if last.at + 1 >= len(last.phones) and last.right == silence and last.count == len(timed or ())
            for _, end in language.steps(last.history, "</s>")
        ),
        default=math.inf,
    )


def ctc_cost(tokens, scores, blank):
    """The textbook Viterbi pass over a token string with blanks between."""
    padded = np.full(2 * len(tokens) + 1, blank)
    padded[1::2] = tokens
    may_skip = np.r_[False, False, padded[2:] != padded[:-2]][: len(padded)]
    costs = np.r_[0, np.full(len(padded) - 1, np.inf)]
    for row in scores:
        earlier = np.r_[np.inf, np.inf, costs]
        costs = np.minimum(np.minimum(costs, earlier[1:-1]), np.where(may_skip, earlier[:-2], np.inf)) - row[padded]
    return costs[-2:].min()


def shortest_path(fst, scores, scale=1.0):
    """OpenFst's least cost through scores ∘ fst."""
    frames = pywrapfst.VectorFst()
    frames.add_states(len(scores) + 1)
    frames.set_start(0).set_final(len(scores))
    for frame, row in enumerate(scores.tolist()):
        for label, score in enumerate(row, 1):
            frames.add_arc(frame, pywrapfst.Arc(label, label, -scale * score, frame + 1))
    both = pywrapfst.compose(frames, fst)
    return float(pywrapfst.shortestdistance(both, reverse=True)[both.start()]) if both.num_states() else math.inf
