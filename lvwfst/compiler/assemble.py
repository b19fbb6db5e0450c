"""Takes loaded inputs through an engine to a graph. An LM that is too large for that is applied in the search."""

import gc
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lvwfst.acoustic.catalog import FAMILIES
from lvwfst.acoustic.hmm.units import Hmms
from lvwfst.base.problems import OptionError, byte_size, log, option
from lvwfst.compiler.cuts import Cutter
from lvwfst.compiler.direct import recipe as direct
from lvwfst.compiler.direct.slots import build_with_slots
from lvwfst.compiler.inputs import Inputs
from lvwfst.compiler.language import FstLanguage, Language, NgramLanguage, NoLanguage
from lvwfst.compiler.preparation import prepare
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.sources import Sources, Spellings
from lvwfst.compiler.stages import StageLog, TooLargeError, smaller_lm
from lvwfst.compiler.whole_lm import PrunedLanguage, pruned_language
from lvwfst.formats.fst.arrays import Fst, FstParts
from lvwfst.formats.lists.slots import slot_option
from lvwfst.graph.backoff import EPSILON_BACKOFF, EXACT, fits_contexts
from lvwfst.graph.data import GraphData, non_static_options
from lvwfst.graph.parts import Network, Words
from lvwfst.graph.slot_ports import NEW_WORDS, SlotPorts
from lvwfst.lm.model import BackoffModel

# Where the size of the pruned LM is not given. On dev, more n-grams made the search slower and hardly better.
USUAL_STATIC_NGRAMS = 400_000
# What the LM's arrays and G take while an engine runs
_BYTES_PER_NGRAM = 40
_OPENFST_BYTES_PER_ARC = 250
# What the network over letters and the one over pieces take together
_CUTTING_BYTES_PER_ARC = 24
_SAMPLED_NGRAMS = 10_000
_LARGE_GRAMMAR_ARCS = 1 << 20
# That estimate is rough. Near the limit, the engine's own decides.
_LEAST_SHARE_TO_TRY = 0.8


def _bytes_per_arc(recipe: Recipe, cutter: Cutter) -> int:
    """The peak memory, for each arc of L ∘ G."""
    if recipe.engine != "direct":
        return _OPENFST_BYTES_PER_ARC
    if cutter.has_cuts:
        # Where a word may lack its space, it counts twice in L ∘ G, and shares nearly all of its arcs.
        return _CUTTING_BYTES_PER_ARC // cutter.copies
    return direct.bytes_per_arc(cutter.units)


def _run_engine(
    inputs: Inputs, cutter: Cutter, sources: Sources, words: Words, recipe: Recipe, stages: StageLog
) -> tuple[Fst, Hmms, SlotPorts | None]:
    if not recipe.static:
        return FstParts(1).build(), inputs.units.hmms, None
    stages.refuse_beyond_limit(sources.size() * _bytes_per_arc(recipe, cutter), inputs.language.num_ngrams)
    if sources.grammar.num_arcs > _LARGE_GRAMMAR_ARCS:
        # Python keeps a few freed tuples for reuse, and with them the memory that the whole lexicon took.
        gc.collect()
    slots = dict(inputs.slots)
    if isinstance(inputs.language, NgramLanguage) and recipe.has_room_for_slots and not inputs.manifest.recipe.spelled:
        # For the hotwords that the LM lacks. A model that spells has its own way to those.
        slots[NEW_WORDS] = 0
    if slots:
        fst, ports = build_with_slots(sources, slots, cutter, recipe, stages)
        return fst, inputs.units.hmms, ports
    if recipe.engine == "direct":
        fst, hmms = direct.build(sources, recipe, stages)
    else:
        from lvwfst.compiler.openfst import recipe as openfst

        fst, hmms = openfst.build(sources, words, recipe, stages)
    if cutter.is_needed:
        return cutter.in_pieces(fst, hmms, recipe.layout, stages).fst, inputs.units.hmms, None
    return fst, hmms, None


def _backoff_of(language: Language) -> str | None:
    if not isinstance(language, NgramLanguage):
        return None
    is_exact = language.labels_backoffs or isinstance(language, PrunedLanguage) or language.lm.order == 1
    return EXACT if is_exact else EPSILON_BACKOFF


def _cutter_for(inputs: Inputs) -> Cutter:
    return Cutter(inputs.units, inputs.word_edges if inputs.manifest.recipe.spelled else None)


def _build(inputs: Inputs, recipe: Recipe, stages: StageLog) -> GraphData:
    sources, tables = prepare(inputs)
    cutter = _cutter_for(inputs)
    sources = cutter.in_letters(sources, len(inputs.language.vocabulary))
    stages.note("G", sources.grammar)
    try:
        fst, hmms, ports = _run_engine(inputs, cutter, sources, tables.words, recipe, stages)
    except OverflowError:
        raise TooLargeError(f"The graph has more states or arcs than 32 bits can number. {smaller_lm()}.") from None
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
    cutter = _cutter_for(inputs)
    spellings = Spellings.of(inputs.lexicon, inputs.units, 1 + len(lm.vocabulary))
    phones = cutter.spellings_in_letters(spellings, len(lm.vocabulary)).lengths()[1:]  # [words]
    arcs = 0.0
    for level in lm.levels("compiling"):
        step = len(level.words) // _SAMPLED_NGRAMS + 1
        arcs += step * phones[level.words[np.arange(0, len(level.words), step)]].sum()
    return int(arcs * _bytes_per_arc(recipe, cutter)) + lm.num_ngrams * _BYTES_PER_NGRAM


def _build_what_fits(inputs: Inputs, language: NgramLanguage, recipe: Recipe, stages: StageLog) -> GraphData:
    """A graph of the whole LM if that is wanted and fits, and otherwise one of a pruned LM."""
    lm = language.lm
    size = recipe.static_ngrams
    if not lm.can_list:
        size = 0
        log.info(
            f"{language.name}: KenLM's probing file cannot list its n-grams, so the graph holds its unigrams. "
            "The search applies the whole LM."
        )
    elif size is None and lm.order == 1:
        return _build(inputs, recipe, stages)
    elif size is None:
        fitting_share = stages.limit.left / _whole_graph_bytes(lm, inputs, recipe)
        if fitting_share > _LEAST_SHARE_TO_TRY and fits_contexts(1 + sum(lm.counts[:-1]), lm.order):
            with suppress(TooLargeError):
                return _build(inputs, recipe, stages)
            stages.done.clear()
        size = max(min(int(lm.num_ngrams * min(fitting_share, 1) / 2), USUAL_STATIC_NGRAMS), len(lm.vocabulary))
        log.info(
            f"{language.name}: a graph of all its {lm.num_ngrams:,} n-grams would not fit {stages.limit.name}, "
            f"{byte_size(stages.limit.size)}. So it is compiled with {option('static_ngrams', size)}, and the search "
            "applies the whole LM."
        )
    pruned = pruned_language(language, size, stages.limit, recipe.threads)
    return _build(replace(inputs, language=pruned), recipe, stages)


def assemble(inputs: Inputs, recipe: Recipe, stages: StageLog) -> GraphData:
    language = inputs.language
    if recipe.static and recipe.context == "runtime" and not FAMILIES[inputs.manifest.model.family].has_phones:
        raise OptionError(
            f"{option('context', 'runtime')}: a neural model's tokens have no context to expand. Leave it out."
        )
    if not recipe.static and isinstance(language, FstLanguage | NoLanguage):
        raise OptionError(f"{option('static', False)} needs an LM or a grammar, and {language.name} is neither.")
    if inputs.slots and not recipe.has_room_for_slots:
        raise OptionError(
            f"{slot_option()} needs the direct engine's static graph. "
            f"Leave out {option('engine')}, {option('skip')}, {non_static_options()}."
        )
    if recipe.backoff == EXACT and isinstance(language, FstLanguage):
        raise OptionError(
            f"{option('backoff', EXACT)}: the arcs of {language.name} are taken as they are. "
            f"Give its n-grams in {option('lm')}, as a file or a LanguageModel."
        )
    if recipe.context == "within-word":
        inputs = replace(inputs, units=inputs.units.within_word())
    if isinstance(language, NgramLanguage):
        backoff = recipe.backoff or (EPSILON_BACKOFF if language.is_from_fst else EXACT)
        inputs = replace(inputs, language=replace(language, labels_backoffs=backoff == EXACT and language.lm.order > 1))
        # Only the search's own LM can stand in for a graph that is too large, and that backs off exactly.
        if recipe.has_static_network and recipe.backoff != EPSILON_BACKOFF:
            return _build_what_fits(inputs, language, recipe, stages)
    elif recipe.static_ngrams is not None:
        raise OptionError(f"{option('static_ngrams')} needs an n-gram LM, and {language.name} is none.")
    return _build(inputs, recipe, stages)
