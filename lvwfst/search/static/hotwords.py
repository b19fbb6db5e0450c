"""Hotwords as an Aho-Corasick automaton over phones.

A path is lent the weight for each phone of a phrase as it goes, so that a rare word survives the beam long enough to
be heard. It keeps the loan only if it finishes the phrase.
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, islice, product

import numpy as np

from lvwfst.formats.text import text_lines
from lvwfst.graph.data import GraphData
from lvwfst.problems import Error, StrPath, examples, log, option
from lvwfst.search.lexicon_lookup import pronounce

MAX_PHRASES, MAX_PHRASE_WORDS, MAX_VARIANTS = 100_000, 50, 32
BETWEEN_WORDS, INSIDE_WORD = 0, 1


@dataclass(frozen=True)
class Hotwords:
    """csrc/search/phrase_matcher.h describes the fields."""

    steps: np.ndarray  # Rows of node, step and child
    fallbacks: np.ndarray
    credits: np.ndarray
    earnings: np.ndarray
    resets: np.ndarray
    is_hot: np.ndarray
    labels_lead: bool


def _phrases(source: StrPath | Iterable[str], encoding: str | None) -> tuple[str, list[list[str]]]:
    if isinstance(source, str | os.PathLike):
        name, lines = str(source), (line for _, line in text_lines(source, encoding) if not line.startswith("#"))
    else:
        name, lines = "hotwords", (line for line in source if line)
    phrases = [line.split() for line in islice(lines, MAX_PHRASES + 1)]
    if len(phrases) > MAX_PHRASES or any(len(phrase) > MAX_PHRASE_WORDS for phrase in phrases):
        raise Error(
            f"{name}: hotwords are at most {MAX_PHRASES:,} phrases of {MAX_PHRASE_WORDS} words. "
            f"Put more text into the LM: compile with {option('adapt')}."
        )
    return name, phrases


def _automaton(strings: list[tuple[int, ...]], weight: float) -> tuple[np.ndarray, ...]:
    children: list[dict[int, int]] = [{}, {}]
    depths, resets, earned = [0, 0], [BETWEEN_WORDS, INSIDE_WORD], {}
    for string in strings:
        node = BETWEEN_WORDS
        for step in string:
            if step not in children[node]:
                children[node][step] = len(children)
                children.append({})
                depths.append(depths[node] + 1)
                resets.append(BETWEEN_WORDS if step & 1 else INSIDE_WORD)
            node = children[node][step]
        earned[node] = len(string)
    fallbacks, (credits, earnings) = list(resets), np.zeros((2, len(children)), np.float32)
    # What a path has earned for the start of a phrase is not paid again for the whole.
    paid, order = [0] * len(children), [BETWEEN_WORDS]
    for node in order:
        for step, child in children[node].items():
            shorter = fallbacks[node] if node else INSIDE_WORD
            while shorter > INSIDE_WORD and step not in children[shorter]:
                shorter = fallbacks[shorter]
            fallbacks[child] = shorter = children[shorter].get(step, resets[child])
            paid[child] = earned.get(child, paid[node])
            earnings[child] = paid[child] - paid[node] if child in earned else earnings[shorter]
            credits[child] = depths[child] - paid[child] if children[child] else credits[shorter]
            order.append(child)
    steps = np.array([(node, step, child) for node in order for step, child in children[node].items()], np.int32)
    return (
        steps,
        np.array(fallbacks, np.int32),
        credits * np.float32(weight),
        earnings * np.float32(weight),
        np.array(resets, np.int32),
    )


def load_hotwords(graph: GraphData, source: StrPath | Iterable[str], weight: float, encoding: str | None) -> Hotwords:
    name, phrases = _phrases(source, encoding)
    entries = pronounce(graph, chain.from_iterable(phrases), spell_unknown=graph.has("spelling"))
    if unpronounced := [" ".join(phrase) for phrase in phrases if not all(word in entries for word in phrase)]:
        log.warning(
            f"{name}: the graph cannot say {len(unpronounced):,} of the hotwords: {examples(unpronounced)}. "
            f"Compile it with them in {option('add_words')}."
        )
    steps = {
        word: [(*(2 * phone for phone in phones[:-1]), 2 * phones[-1] + 1) for phones in entry.variants]
        for word, entry in entries.items()
    }
    strings = [
        sum(variant, ())
        for phrase in phrases
        for variant in islice(product(*(steps.get(word, []) for word in phrase)), MAX_VARIANTS)
    ]
    # Spelled units have no homophones.
    is_hot = np.full(len(graph.words.names), bool(graph.manifest.recipe.spelled), np.uint8)
    is_hot[[0, *(entry.label for entry in entries.values())]] = True
    table, fallbacks, credits, earnings, resets = _automaton(strings, weight)
    return Hotwords(table, fallbacks, credits, earnings, resets, is_hot, graph.units.has_context)
