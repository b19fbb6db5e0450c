"""The search and the aligner, against enumerating everything."""

import itertools
import math
import random
from collections import Counter

import numpy as np
import pytest

from lvwfst.g2p import _graphones
from lvwfst.g2p.search import G2pSearch
from lvwfst.g2p.train import train_g2p
from lvwfst.lexicon.lexicon import entries_of
from tests.g2p.languages import noisy


def sentence_scorer(ngrams):
    """The back-off formula, over a dict of all n-grams."""
    nodes = {(): 0}
    for ngram, node in (queue := list(nodes.items())):
        for child in range(*ngrams.children[node : node + 2]) if node < ngrams.num_histories else ():
            queue.append(((*ngram, int(ngrams.words[child])), child))
    nodes = dict(queue)

    def cost(ngram):
        if ngram in nodes:
            return float(ngrams.costs[nodes[ngram]])
        return (float(ngrams.backoffs[nodes[ngram[:-1]]]) if ngram[:-1] in nodes else 0) + cost(ngram[1:])

    return lambda words: sum(cost(words[: end + 1][-ngrams.order :]) for end in range(1, len(words)))


def all_pronunciations(data, word):
    by_graphones, by_classes, costs = sentence_scorer(data.ngrams), sentence_scorer(data.class_ngrams), {}
    choices = [range(*data.letter_starts[at : at + 2]) for at in map(data.letters.index, word)]
    for graphones in itertools.product(*choices):
        numbers = [phone for one in graphones for phone in data.phones[slice(*data.phone_starts[one : one + 2])]]
        phones, sentence = tuple(data.phone_names[number] for number in numbers), (0, *graphones[::-1], 1)
        cost = by_graphones(sentence) + by_classes(tuple(data.classes[list(sentence)].tolist()))
        costs[phones] = min(cost, costs.get(phones, math.inf))
    costs.pop((), None)
    return {phones: cost - min(costs.values()) for phones, cost in costs.items()}


@pytest.mark.parametrize("seed", range(12))
def test_without_pruning_the_guesses_are_the_best_distinct_pronunciations(seed):
    rng = random.Random(seed)
    data = train_g2p(entries_of(noisy(rng, rng.choice([6, 60]))), order=2 + seed % 4)
    pronouncer = G2pSearch(data, math.inf, 10**6)
    for length in (1, 1, 2, 3, 4):
        word = "".join(rng.choices(data.letters, k=length))
        expected = all_pronunciations(data, word)
        for nbest in (1, 3, 100):
            guesses = pronouncer.guesses([word], nbest).get(word, [])
            assert len({guess.phones for guess in guesses}) == len(guesses)
            assert [guess.cost for guess in guesses] == pytest.approx(sorted(expected.values())[:nbest], abs=1e-3)
            assert [guess.cost for guess in guesses] == pytest.approx([expected[g.phones] for g in guesses], abs=1e-3)


def test_a_narrow_beam_still_gives_as_many_guesses_as_asked():
    data = train_g2p(entries_of(noisy(random.Random(0), 60)))
    assert [len(own) for own in G2pSearch(data, beam=0).guesses(["a", "abc", "cab"], 3).values()] == [3, 3, 3]


def alignments_of(letters, phones):
    most = max(2, math.ceil(2 * len(phones) / len(letters)))
    for sizes in itertools.product(range(most + 1), repeat=len(letters)):
        if sum(sizes) == len(phones):
            chunks = (phones[start:end] for start, end in itertools.pairwise([0, *itertools.accumulate(sizes)]))
            yield sizes, list(zip(letters, chunks, strict=True))


def enumerated_em(entries, rounds):
    """For each entry, the probability of each way to share out its phones."""
    weights = [
        {sizes: math.exp(-2 * sum(abs(size - np.mean(sizes)) for size in sizes)) for sizes, _ in alignments_of(*entry)}
        for entry in entries
    ]
    for _ in range(rounds):
        counts, totals = Counter(), Counter()
        for entry, own in zip(entries, weights, strict=True):
            for sizes, graphones in alignments_of(*entry):
                for letter, chunk in graphones:
                    counts[letter, chunk] += own[sizes] / sum(own.values())
                    totals[letter] += own[sizes] / sum(own.values())
        weights = [
            {
                sizes: math.prod(counts[one] / totals[one[0]] for one in graphones)
                for sizes, graphones in alignments_of(*entry)
            }
            for entry in entries
        ]
    return weights


@pytest.mark.parametrize("seed", range(6))
def test_the_aligner_does_what_em_over_every_alignment_does(seed):
    rng, rounds = random.Random(seed), 1 + seed % 3
    entries = [tuple(tuple(rng.choices(range(3), k=rng.randint(1, most))) for most in (4, 6)) for _ in range(25)]
    (letters, offsets), phones = (
        (np.concatenate(side, dtype=np.int32), np.cumsum([0, *map(len, side)])) for side in zip(*entries, strict=True)
    )
    sizes = _graphones.align(letters, offsets, *phones, rounds)[1]
    for own, found in zip(enumerated_em(entries, rounds), np.split(sizes, offsets[1:-1]), strict=True):
        assert own[tuple(found)] == pytest.approx(max(own.values()), rel=1e-3, abs=0)
