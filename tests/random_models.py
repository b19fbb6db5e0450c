"""Small seeded models, for tests that compare a search with an oracle.

    units = hmm_units(seed)                      # or token_units(seed, "pieces")
    table = lexicon(seed, units)                 # {word: {phones: cost}}
    model = lm(seed, table, order=3, exact=True)
    graph = build_graph(units, table, model, Recipe(engine="openfst"))
    Decoder(graph, beam=math.inf).decode_scores(scores(seed, units, 20))

`problem(seed, kind)` makes the first three at once. What is not given, such as an LM's order, depends on the seed.
`spoken_scores` favours one sentence. Graphs have an acoustic scale of 1, no penalties and frames of one second.
"""

import itertools
import random
from dataclasses import replace
from unittest import mock

import numpy as np

from lvwfst import Graph
from lvwfst.acoustic.hmm.token_units import units_of
from lvwfst.acoustic.hmm.units import BEGINS, BETWEEN, ENDS
from lvwfst.acoustic.sphinx.triphones import triphone_units
from lvwfst.compiler.assemble import assemble
from lvwfst.compiler.inputs import Inputs, rejection_for, spoken_lexicon
from lvwfst.compiler.language import GrammarLanguage, Language, NgramLanguage
from lvwfst.compiler.language_inputs import slot_labels
from lvwfst.compiler.openfst import recipe as openfst
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.stages import StageLog
from lvwfst.formats.ngram.table import NgramTable
from lvwfst.formats.sphinx.mdef import ModelDefinition
from lvwfst.graph.manifest import Manifest, ModelIdentity, Provenance
from lvwfst.lm.build import build_model
from lvwfst.lm.model import BackoffModel
from lvwfst.tokens.blank import scheme_for
from lvwfst.tokens.token_set import TokenSet

HMM_KINDS = ("chain", "skip", "plain")
CTC_KINDS = ("characters", "pieces", "unspaced")
KINDS = HMM_KINDS + CTC_KINDS
_MOST_BACKOFF = 0.2


def hmm_units(seed, phones=3, states=None, skips=False, context=True, shapes=None):
    """Phones with random tyings, then SIL and sometimes a noise. With `skips`, HMMs may jump over a state.

    `shapes` gives some phones the arcs of their HMMs, as pairs of states. State −1 is the exit.
    """
    rng = np.random.default_rng([seed, 1])
    states = states or int(rng.integers(2 if skips else 1, 4))
    fillers = {phones + at: float(rng.uniform(0.2, 2)) for at in range(rng.integers(1, 3))}
    names = [*(f"P{phone}" for phone in range(phones)), "SIL", "NOISE"][: phones + len(fillers)]
    size, ties = len(names), 3 if context else 1
    rows = [(0, phone, 0, 0) for phone in range(size)]
    if context:
        every, share = itertools.product(range(4), range(phones), *[range(phones + 1)] * 2), rng.uniform(0.2, 0.9)
        rows += [row for row in every if rng.random() < share]
    contexts = np.array(rows, np.int32)
    choices = rng.integers(ties, size=(len(rows), states))
    choices[:size] = 0
    senones = (choices * size + contexts[:, 1:2]) * states + np.arange(states)
    steps = np.arange(states + 1) - np.arange(states)[:, None]
    chances = rng.uniform(0.2, 1, (size, states, states + 1)) * ((steps >= 0) & (steps <= 1 + skips))
    for phone, arcs in (shapes or {}).items():
        sources, targets = np.array(arcs).T
        chances[phone, sources] = 0
        chances[phone, sources, targets] = rng.uniform(0.2, 1, len(arcs))
    definition = ModelDefinition(
        names, np.arange(size) >= phones, contexts, senones, contexts[:, 1], ties * size * states
    )
    return triphone_units(definition, chances / chances.sum(axis=2, keepdims=True), phones, fillers)


def ctc_units(source, tokens, blank=None):
    return units_of(scheme_for(TokenSet(source, tokens), blank))


def token_units(seed, kind="characters"):
    """CTC units of one of `CTC_KINDS`, with the blank in a random column."""
    pieces = ["▁a", "▁b", "▁ab", "a", "b", "ba"]
    tokens = {"characters": [*"abc|"], "pieces": pieces, "unspaced": [*"一二三四"]}[kind] + ["<blk>"]
    random.Random(seed).shuffle(tokens)
    return ctc_units(kind, tokens, "<blk>")


def lexicon(seed, units, size=6, longest=3):
    """Has a one-phone word, a word that it is a prefix of, a homophone, a doubled phone, and variants with costs."""
    rng = random.Random(seed)
    firsts = others = [p for p in range(len(units.names)) if p not in (units.silence, *units.filler_phones)]
    if "▁a" in units.names:
        firsts = [p for p in others if units.names[p].startswith("▁")]
        others = [p for p in others if p not in firsts]

    def spelling(length):
        return (rng.choice(firsts), *rng.choices(others, k=length - 1))

    short, doubled = spelling(1), rng.choice(others)
    spellings = [short, (*short, rng.choice(others)), (doubled,) * 2 if firsts is others else (*short, *[doubled] * 2)]
    spellings.append(rng.choice(spellings))
    spellings += [spelling(rng.randint(1, longest)) for _ in range(size - 4)]
    rng.shuffle(spellings)
    table = {f"w{at}": {phones: 0.0} for at, phones in enumerate(spellings[:size])}
    for variants in table.values():
        if rng.random() < 0.3:
            variants.setdefault(spelling(rng.randint(1, longest)), rng.uniform(0.1, 2))
    return table


def with_every_cut(units, table):
    """Lists all cuts of each word into pieces. The tree searches then have what a static graph finds by itself."""

    def cuts(text):
        if not text:
            yield ()
        for token, name in enumerate(units.names):
            if text.startswith(name):
                yield from ((token, *rest) for rest in cuts(text.removeprefix(name)))

    def all_cuts(variants):
        # Of two variants with one text, the cheaper comes last and so counts.
        by_cost = sorted(variants, key=variants.get, reverse=True)
        return {cut: variants[own] for own in by_cost for cut in cuts("".join(units.names[token] for token in own))}

    return {word: all_cuts(variants) for word, variants in table.items()}


def ngrams(seed, words, order=None, exact=False):
    """{n-gram: (cost, back-off cost)}. With `exact`, no path through a back-off arc beats the n-gram that it avoids."""
    rng = random.Random(seed)
    order = order or 1 + seed % 5
    listed = {}

    def add(ngram):
        backoff = rng.uniform(-0.1, _MOST_BACKOFF if exact else 1.5) * (len(ngram) < order and ngram[-1] != "</s>")
        cost = rng.uniform(0.5, 4)
        if exact and len(ngram) == 1:
            cost = order / 2 + rng.uniform(0.5, 2.5)
        elif exact:
            # It must also make up for backing off later from the longer history that it leads to.
            cost = ngram_cost(listed, ngram) - max(backoff, 0) - _MOST_BACKOFF * (len(ngram) - 2) - rng.uniform(0, 0.3)
        listed[ngram] = cost, backoff

    for word in ("<s>", "</s>", *words):
        add((word,))
    for length in range(1, order):
        histories = [ngram for ngram in listed if len(ngram) == length and ngram[-1] != "</s>"]
        for history in rng.sample(histories, min(len(histories), rng.randint(3, 4 + len(words)))):
            for word in rng.sample([*words, "</s>"], rng.randint(1, min(3, len(words)))):
                add((*history, word))
    return listed


def ngram_cost(listed, ngram):
    """The back-off formula."""
    if ngram in listed:
        return listed[ngram][0]
    return listed.get(ngram[:-1], (0, 0))[1] + ngram_cost(listed, ngram[1:])


def model_of(listed):
    vocabulary, tables = [ngram[0] for ngram in listed if len(ngram) == 1], []
    for order in range(1, max(map(len, listed)) + 1):
        rows = [ngram for ngram in listed if len(ngram) == order]
        ids = np.array([[vocabulary.index(word) for word in ngram] for ngram in rows], np.int32)
        tables.append(NgramTable(ids, *np.array([listed[ngram] for ngram in rows], np.float32).T.copy()))
    return build_model(vocabulary, tables)


def lm(seed, words, order=None, exact=False):
    return model_of(ngrams(seed, list(words), order, exact))


def problem(seed, kind="chain", order=None, exact=False, size=6):
    """Units of one of `KINDS`, a lexicon and an LM."""
    is_ctc = kind in CTC_KINDS
    units = token_units(seed, kind) if is_ctc else hmm_units(seed, skips=kind == "skip", context=kind != "plain")
    table = lexicon(seed, units, size)
    return units, table, lm(seed, table, order, exact)


def scores(seed, units, frames, spread=3.0):
    """Log probabilities, float32 [frames, columns]."""
    return _normalized(np.random.default_rng([seed, 2]).normal(0, spread, (frames, units.hmms.num_columns)))


def _normalized(logits):
    return (logits - np.logaddexp.reduce(logits, axis=1, keepdims=True)).astype(np.float32)


def labels_of(units, spellings):
    """The HMM label of each phone of a sentence. A plain number among the spellings is a filler."""
    placed = []
    for phones in spellings:
        if isinstance(phones, tuple):
            placed += [(BEGINS * (at == 0) | ENDS * (at == len(phones) - 1), p) for at, p in enumerate(phones)]
        else:
            placed.append((BETWEEN, phones))
    contexts = [units.silence, *(units.silence if place == BETWEEN else p for place, p in placed), units.silence]
    contexts = [context * units.has_context for context in contexts]
    return [int(units.labels[place, p, contexts[at], contexts[at + 2]]) for at, (place, p) in enumerate(placed)]


def spoken_scores(seed, units, table, sentence, lead=10.0, spread=1.0):
    """Scores in which the first pronunciations of a list of words lead by `lead` in every frame."""
    rng, spellings, columns = np.random.default_rng([seed, 3]), [], []
    for word in sentence:
        spellings += [int(units.filler_phones[0])] if spellings and units.needs_separator else []
        spellings.append(next(iter(table[word])))
    for label in labels_of(units, spellings):
        for column in units.hmms.columns[label - 1]:
            columns += [column] * rng.integers(1, 3)
        columns += [units.hmms.blank] * (rng.integers(1, 4) if units.hmms.blank >= 0 else 0)
    logits = rng.normal(0, spread, (len(columns), units.hmms.num_columns))
    logits[np.arange(len(columns)), columns] += lead
    return _normalized(logits)


def in_process():
    """A context in which the OpenFst engine starts no child process."""

    def build(sources, words, recipe, stages):
        return openfst.compile_static(sources, words, recipe, stages.add)

    return mock.patch.object(openfst, "build", build)


def inputs_of(units, table, language, unknown="closed", slots=()):
    """`language` is a `BackoffModel`, a `Grammar` or a `Language`. `unknown` is "closed", "spelled" or "rejected"."""
    if not isinstance(language, Language):
        language = (NgramLanguage if isinstance(language, BackoffModel) else GrammarLanguage)("random", language)
    model = ModelIdentity("ctc" if units.hmms.has_blank else "sphinx", None, 1.0, None)
    weights = {"acoustic_scale": 1.0, "word_penalty": 0.0, "unknown_penalty": 0.0}
    recipe = Provenance(spelled=unknown == "spelled", unknown_words=unknown, slots=list(slots) or None)
    if unknown == "rejected":
        model = replace(model, frame_shift=0.01)
        weights["unknown_penalty"] = 3.0
        recipe = replace(recipe, unknown_words="closed", rejection=rejection_for(language))
    return Inputs(
        units,
        spoken_lexicon(language, table),
        language,
        Manifest(model, weights, recipe, ()),
        slots=slot_labels(language, slots),
    )


def build_graph(units, table, language, recipe=None, unknown="closed", slots=()):
    with in_process():
        return Graph(assemble(inputs_of(units, table, language, unknown, slots), recipe or Recipe(), StageLog()))
