"""Plain ways to list what a grammar accepts, and the promises that every grammar must keep."""

import heapq
import math
import random

import numpy as np

from lvwfst.base.problems import Error
from lvwfst.lm.grammar import load_grammar


def load_text(folder, text, name="test.gram", **options):
    (folder / name).write_text(text, encoding="utf-8")
    return load_grammar(folder / name, **options)


def arc_lists(fst):
    rows = fst.arcs.tolist()
    return [rows[first:end] for first, end in zip(fst.offsets[:-1], fst.offsets[1:], strict=True)]


def sentences(grammar, max_words=6, fst=None, max_depth=math.inf):
    """The best cost of each short sentence, found by running the network, or its expansion `fst`, with a stack."""
    fst = fst or grammar.fst
    arcs, finals, size = arc_lists(fst), fst.finals.tolist(), len(grammar.vocabulary)
    heap, seen, best = [(0.0, (), fst.start, ())], set(), {}
    while heap:
        cost, words, state, stack = heapq.heappop(heap)
        if (words, state, stack) in seen:
            continue
        seen.add((words, state, stack))
        if finals[state] < math.inf and stack:
            heapq.heappush(heap, (cost + finals[state], words, stack[-1], stack[:-1]))
        elif finals[state] < best.get(" ".join(words), math.inf) - cost:
            best[" ".join(words)] = cost + finals[state]
        for label, _, weight, target in arcs[state]:
            if label == 0:
                heapq.heappush(heap, (cost + weight, words, target, stack))
            elif label <= size and len(words) < max_words:
                heapq.heappush(heap, (cost + weight, (*words, grammar.vocabulary[label - 1]), target, stack))
            elif label > size and len(stack) < max_depth:
                heapq.heappush(heap, (cost + weight, words, grammar.rule_starts[label - size - 1], (*stack, target)))
    return best


def probabilities(grammar, max_words=6):
    return {sentence: round(math.exp(-cost), 3) for sentence, cost in sentences(grammar, max_words).items()}


def is_deterministic(fst):
    return all(len({arc[0] for arc in arcs}) == len(arcs) for arcs in arc_lists(fst))


def assert_well_formed(grammar):
    fst, size = grammar.fst, len(grammar.vocabulary)
    labels = size + len(grammar.rule_starts)
    assert fst.flaw(labels, labels) is None
    assert (fst.arcs["ilabel"] == fst.arcs["olabel"]).all()
    assert fst.arcs["weight"].min() >= 0 and fst.finals.min() >= 0
    assert grammar.rule_starts.dtype == np.int32
    assert len(set(grammar.vocabulary)) == size
    assert all(word.split() == [word] for word in grammar.vocabulary)
    # Peeling off the states that have no silent step left must remove them all. A call's return counts as no such
    # step only because no rule can end silently, which is checked first.
    arcs, starts = arc_lists(fst), grammar.rule_starts.tolist()
    silent = list(starts)
    for state in silent:
        assert fst.finals[state] == math.inf
        silent += [target for label, _, _, target in arcs[state] if label == 0 and target not in silent]
    steps = {
        state: {starts[label - size - 1] if label else target for label, _, _, target in own if not 0 < label <= size}
        for state, own in enumerate(arcs)
    }
    while steps:
        left = {state: targets for state, targets in steps.items() if any(target in steps for target in targets)}
        assert len(left) < len(steps)
        steps = left


def assert_trimmed_acceptor(fst, size):
    assert fst.start == 0 and fst.flaw(size, size) is None
    assert fst.arcs["ilabel"].all() and (fst.arcs["weight"] >= 0).all()
    ends = fst.sources(), fst.arcs["next"]
    for marked, (known, new) in ((np.arange(fst.num_states) == 0, ends), (np.isfinite(fst.finals), ends[::-1])):
        while not marked.all():
            before = marked.sum()
            marked[new[marked[known]]] = True
            assert marked.sum() > before


def damaged(data, seed):
    rng, data = random.Random(seed), bytearray(data)
    for _ in range(rng.randint(1, 3)):
        place, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        insert = rng.choice([b"", data[other : other + rng.randint(1, 12)], rng.randbytes(1), b"9", b"-"])
        data[place : place + rng.choice([0, 1, len(insert), 8])] = insert
    return bytes(data)


def assert_error_or_valid(path):
    try:
        grammar = load_grammar(path)
        assert_well_formed(grammar)
        assert_trimmed_acceptor(grammar.expand(2), len(grammar.vocabulary))
    except Error as error:
        assert str(error).startswith(str(path.parent)) and "\n" not in str(error)
