"""Takes loaded inputs through an engine to a graph. An LM that is too large for that is applied in the search."""

import gc
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lvwfst.acoustic.catalog import FAMILIES
from lvwfst.acoustic.hmm.units import Hmms, Units
from lvwfst.base.problems import OptionError, byte_size, log, option
from lvwfst.compiler.direct import recipe as direct
from lvwfst.compiler.direct.slots import build_with_slots
from lvwfst.compiler.inputs import Inputs
from lvwfst.compiler.language import FstLanguage, Language, NgramLanguage, NoLanguage
from lvwfst.compiler.preparation import prepare
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.sources import Sources
from lvwfst.compiler.stages import StageLog, TooLargeError, smaller_lm
from lvwfst.compiler.whole_lm import PrunedLanguage, pruned_language
from lvwfst.formats.fst.arrays import Fst, FstParts
from lvwfst.formats.lists.slots import slot_option
from lvwfst.graph._algorithms import lay_out
from lvwfst.graph.backoff import EPSILON_BACKOFF, EXACT, fits_contexts
from lvwfst.graph.data import GraphData, non_static_options
from lvwfst.graph.parts import LAYOUTS, Network, Tables
from lvwfst.graph.slot_ports import NEW_WORDS, SlotPorts
from lvwfst.lm.model import BackoffModel

# Where the size of the pruned LM is not given. On dev, more n-grams made the search slower and hardly better.
USUAL_STATIC_NGRAMS = 400_000
# What the LM's arrays and G take while an engine runs
_BYTES_PER_NGRAM = 40
_OPENFST_BYTES_PER_ARC = 250
_SAMPLED_NGRAMS = 10_000
_LARGE_GRAMMAR_ARCS = 1 << 20
# That estimate is rough. Near the limit, the engine's own decides.
_LEAST_SHARE_TO_TRY = 0.8


def _bytes_per_arc(recipe: Recipe, units: Units) -> int:
    """The engine's peak memory, for each arc of L ∘ G."""
    return direct.bytes_per_arc(units) if recipe.engine == "direct" else _OPENFST_BYTES_PER_ARC


def _slots_of(inputs: Inputs, recipe: Recipe) -> Mapping[str, int]:
    """The user's, and one for the hotwords that an LM lacks. A model that spells has its own way to those."""
    takes_new_words = isinstance(inputs.language, NgramLanguage) and not inputs.manifest.recipe.spelled
    return {**inputs.slots, NEW_WORDS: 0} if takes_new_words and recipe.has_room_for_slots else inputs.slots


def _network(
    inputs: Inputs, sources: Sources, tables: Tables, recipe: Recipe, stages: StageLog
) -> tuple[Fst, Hmms, SlotPorts | None]:
    edges = inputs.word_edges if inputs.word_edges.unmarked_starts else None
    if slots := _slots_of(inputs, recipe):
        fst, ports = build_with_slots(sources, slots, edges, recipe, stages)
        return fst, sources.units.hmms, ports
    if recipe.engine == "direct":
        fst, hmms = direct.build(sources, recipe, stages)
    else:
        from lvwfst.compiler.openfst import child

        fst, hmms = child.build(sources, tables.words, recipe, stages)
    if edges:
        fst = stages.note("spaced", lay_out(edges.restricted(fst, hmms), LAYOUTS.index(recipe.layout)))
    return fst, hmms, None


def _run_engine(
    inputs: Inputs, sources: Sources, tables: Tables, recipe: Recipe, stages: StageLog
) -> tuple[Fst, Hmms, SlotPorts | None]:
    stages.refuse_beyond_limit(sources.size() * _bytes_per_arc(recipe, sources.units), inputs.language.num_ngrams)
    if sources.grammar.num_arcs > _LARGE_GRAMMAR_ARCS:
        # Python keeps a few freed tuples for reuse, and with them the memory that the whole lexicon took.
        gc.collect()
    try:
        return _network(inputs, sources, tables, recipe, stages)
    except OverflowError:
        raise TooLargeError(
            f"The graph would have more states or arcs than 32 bits can number. {smaller_lm()}."
        ) from None


def _backoff_of(language: Language) -> str | None:
    if not isinstance(language, NgramLanguage):
        return None
    is_exact = language.labels_backoffs or isinstance(language, PrunedLanguage) or language.lm.order == 1
    return EXACT if is_exact else EPSILON_BACKOFF


def _with_backoff(language: NgramLanguage, recipe: Recipe) -> NgramLanguage:
    backoff = recipe.backoff or (EPSILON_BACKOFF if language.is_from_fst else EXACT)
    return replace(language, labels_backoffs=backoff == EXACT and language.lm.order > 1)


def _build(inputs: Inputs, recipe: Recipe, stages: StageLog, reports_missing: bool = True) -> GraphData:
    sources, tables = prepare(inputs, reports_missing)
    stages.note("G", sources.grammar)
    if recipe.static:
        fst, hmms, ports = _run_engine(inputs, sources, tables, recipe, stages)
    else:
        fst, hmms, ports = FstParts(1).build(), inputs.units.hmms, None
    del sources
    provenance = replace(
        recipe.noted_in(inputs.manifest.recipe),
        static_ngrams=inputs.language.num_ngrams if tables.whole_lm else None,
        backoff=_backoff_of(inputs.language),
    )
    manifest = replace(inputs.manifest, recipe=provenance, stages=tuple(stages.done))
    return GraphData.of(Network.of(fst), hmms, replace(tables, slots=ports), manifest)


def _whole_graph_bytes(lm: BackoffModel, inputs: Inputs, recipe: Recipe) -> int:
    """Judged from a sample of the n-grams, as even G may not fit."""
    phones = np.bincount(inputs.lexicon.words - 1, np.diff(inputs.lexicon.offsets), len(lm.vocabulary))  # [words]
    arcs = 0.0
    for level in lm.levels("compiling"):
        step = len(level.words) // _SAMPLED_NGRAMS + 1
        arcs += step * phones[level.words[np.arange(0, len(level.words), step)]].sum()
    return int(arcs * _bytes_per_arc(recipe, inputs.units)) + lm.num_ngrams * _BYTES_PER_NGRAM


def _build_pruned(
    inputs: Inputs, size: int, recipe: Recipe, stages: StageLog, reports_missing: bool = True
) -> GraphData:
    assert isinstance(inputs.language, NgramLanguage)
    language = pruned_language(inputs.language, size, stages.limit, recipe.threads)
    return _build(replace(inputs, language=language), recipe, stages, reports_missing)


def _build_what_fits(inputs: Inputs, lm: BackoffModel, recipe: Recipe, stages: StageLog) -> GraphData:
    fitting_share = stages.limit.left / _whole_graph_bytes(lm, inputs, recipe)
    is_worth_trying = fitting_share > _LEAST_SHARE_TO_TRY and fits_contexts(1 + sum(lm.counts[:-1]), lm.order)
    if is_worth_trying:
        with suppress(TooLargeError):
            return _build(inputs, recipe, stages)
        stages.done.clear()
    size = max(min(int(lm.num_ngrams * min(fitting_share, 1) / 2), USUAL_STATIC_NGRAMS), len(lm.vocabulary))
    log.info(
        f"{inputs.language.name}: a graph of all its {lm.num_ngrams:,} n-grams would not fit {stages.limit.name}, "
        f"{byte_size(stages.limit.size)}. So it is compiled with {option('static_ngrams', size)}, and the search "
        "applies the whole LM."
    )
    return _build_pruned(inputs, size, recipe, stages, reports_missing=not is_worth_trying)


def _build_of_ngrams(inputs: Inputs, lm: BackoffModel, recipe: Recipe, stages: StageLog) -> GraphData:
    # Only the search's own LM can stand in for a graph that is too large, and that backs off exactly.
    if recipe.backoff == EPSILON_BACKOFF:
        return _build(inputs, recipe, stages)
    if not lm.can_list:
        log.info(
            f"{inputs.language.name}: KenLM's probing file cannot list its n-grams, so the graph holds its unigrams. "
            "The search applies the whole LM."
        )
        return _build_pruned(inputs, 0, recipe, stages)
    if recipe.static_ngrams is not None:
        return _build_pruned(inputs, recipe.static_ngrams, recipe, stages)
    return _build_what_fits(inputs, lm, recipe, stages) if lm.order > 1 else _build(inputs, recipe, stages)


def assemble(inputs: Inputs, recipe: Recipe, stages: StageLog) -> GraphData:
    language = inputs.language
    if recipe.static and recipe.context == "runtime" and not FAMILIES[inputs.manifest.model.family].has_phones:
        raise OptionError(f"{option('context', 'runtime')}: CTC tokens have no context to expand. Leave it out.")
    if not recipe.static and isinstance(language, FstLanguage | NoLanguage):
        raise OptionError(f"{option('static', False)} needs an LM or a grammar, and {language.name} is neither.")
    if inputs.slots and not recipe.has_room_for_slots:
        raise OptionError(
            f"{slot_option()} needs the direct engine's static graph. "
            f"Leave out {option('engine')}, {option('skip')}, {non_static_options()}."
        )
    if recipe.context == "within-word":
        inputs = replace(inputs, units=inputs.units.within_word())
    if isinstance(language, NgramLanguage):
        inputs = replace(inputs, language=_with_backoff(language, recipe))
    elif recipe.backoff == EXACT and isinstance(language, FstLanguage):
        raise OptionError(
            f"{option('backoff', EXACT)}: the arcs of {language.name} are taken as they are. "
            f"Give its n-grams in {option('lm')}, as a file or a LanguageModel."
        )
    if isinstance(language, NgramLanguage) and recipe.has_static_network:
        return _build_of_ngrams(inputs, language.lm, recipe, stages)
    if recipe.static_ngrams is not None:
        raise OptionError(f"{option('static_ngrams')} needs an n-gram LM, and {language.name} is none.")
    return _build(inputs, recipe, stages)
