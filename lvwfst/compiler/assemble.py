"""Takes loaded inputs through an engine to a graph."""

from dataclasses import replace
from functools import partial

from lvwfst.acoustic.catalog import FAMILIES
from lvwfst.acoustic.units import Hmms
from lvwfst.compiler.direct import recipe as direct
from lvwfst.compiler.inputs import Inputs
from lvwfst.compiler.language import FstLanguage
from lvwfst.compiler.preparation import prepare
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.sources import Sources
from lvwfst.compiler.stages import StageLog, smaller_lm
from lvwfst.formats.fst import Fst, FstParts
from lvwfst.graph.data import GraphData
from lvwfst.graph.parts import Network, Words
from lvwfst.problems import Error, OptionError, option


def _run_engine(sources: Sources, words: Words, recipe: Recipe, log: StageLog, ngrams: int | None) -> tuple[Fst, Hmms]:
    if recipe.engine == "direct":
        estimate, build = direct.estimate_bytes(sources), partial(direct.build, sources)
    else:
        from lvwfst.compiler.openfst import child

        estimate, build = child.estimate_bytes(sources), partial(child.build, sources, words)
    log.refuse_beyond_limit(estimate, ngrams)
    try:
        return build(recipe, log)
    except OverflowError:
        raise Error(f"The graph would have more states or arcs than 32 bits can number. {smaller_lm()}.") from None


def assemble(inputs: Inputs, recipe: Recipe, log: StageLog) -> GraphData:
    if recipe.static and recipe.context == "runtime" and FAMILIES[inputs.manifest.model.family].spells_words:
        raise OptionError(f"{option('context', 'runtime')}: CTC tokens have no context to expand. Leave it out.")
    if not recipe.static and isinstance(inputs.language, FstLanguage):
        raise OptionError(f"{option('static', False)} needs an LM or a grammar, and {inputs.language.name} is neither.")
    if recipe.context == "within-word":
        inputs = replace(inputs, units=inputs.units.within_word())
    sources, tables = prepare(inputs)
    log("G", sources.grammar)
    fst, hmms = FstParts(1).build(), inputs.units.hmms
    if recipe.static:
        fst, hmms = _run_engine(sources, tables.words, recipe, log, inputs.language.num_ngrams)
    del sources
    manifest = replace(inputs.manifest, recipe=recipe.noted_in(inputs.manifest.recipe), stages=tuple(log.stages))
    return GraphData.of(Network.of(fst), hmms, tables, manifest)
