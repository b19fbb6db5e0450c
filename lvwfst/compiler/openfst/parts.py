"""`fst.Parts`: the transducers of a model, a lexicon and a language, for a recipe to compose."""

import os
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace

from lvwfst.acoustic.catalog import FAMILIES, family_of
from lvwfst.acoustic.model import AcousticModel
from lvwfst.base.built_in import is_built_in
from lvwfst.base.files.binary import starts_with
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.options import fill_docstring, init_takes_options
from lvwfst.base.problems import Error, StrPath
from lvwfst.compiler.inputs import load_inputs
from lvwfst.compiler.language import FstLanguage, TokenLanguage
from lvwfst.compiler.openfst.lexicon import with_detours
from lvwfst.compiler.openfst.operations import size
from lvwfst.compiler.openfst.transducers import Transducers
from lvwfst.compiler.options import NO_LM, CompileOptions, InputOptions, Tokens
from lvwfst.compiler.preparation import prepare
from lvwfst.compiler.recipe import Recipe
from lvwfst.formats.fst.openfst import MAGIC, PyFst, is_pywrapfst, require_pywrapfst
from lvwfst.graph._algorithms import lay_out
from lvwfst.graph.data import GraphData
from lvwfst.graph.parts import LAYOUTS, Network, Stage
from lvwfst.lexicon.lexicon import LexiconSource
from lvwfst.lm.language_model import LanguageModel
from lvwfst.lm.loading import looks_like_lm


@dataclass(frozen=True)
class _PartsOptions(InputOptions):
    """Its first three may be given by position, and the model and the LM may then be tokens and a grammar."""

    model: AcousticModel | Tokens | None = None  # type: ignore[assignment]
    lexicon: LexiconSource | None = None
    lm: LanguageModel | StrPath | Iterable[str] | PyFst | None = None

    def for_compiling(self) -> CompileOptions:
        values = vars(self).copy()
        if self.tokens is None and _are_tokens(self.model):
            values["tokens"] = values.pop("model")
        with text_encoding(self.encoding):
            if self.grammar is None and _is_grammar(self.lm):
                values["grammar"] = values.pop("lm")
        return CompileOptions(**values, fold=False)


class Parts(Transducers):
    """H, C, L and G, as plain `pywrapfst` FSTs with symbol tables.

    Compose them, or FSTs that you made of them, and give the result to `Graph.from_fst` with these parts. L has the
    words of G alone, so make new parts of a G that has gained words.

    Args:
        model: What `load_model` takes or returns, or a CTC model's tokens, as a list or a file.
        lexicon: A `Lexicon`, a dict or a file. With None, "en-us" has its own, and CTC tokens spell the words.
        lm: A `LanguageModel`, a list of phrases, a `pywrapfst` acceptor of words, or the file of an LM or a grammar.
            An acceptor needs a symbol table, in any numbering, and no cycle of epsilons. It may have #0 and the like
            in epsilon's place.
        {options}

    Raises:
        Error: As for `compile_graph`, or `pywrapfst` is not installed.

    Example:
        >>> from lvwfst import fst
        >>> parts = fst.Parts("en-us", {"yes": ["Y EH S"], "no": ["N OW"]}, ["yes", "no"])
        >>> parts
        <lvwfst.fst.Parts: H, C, L and G for 42 phones and 2 words>
        >>> [one.input_symbols().name() for one in (parts.H, parts.C, parts.L, parts.G)]
        ['tied states', 'HMMs', 'phones', 'words']
        >>> fst.size(fst.Parts(["<blk>", "n", "o"], None, ["no"]).T)
        (1, 16)
    """

    @init_takes_options(_PartsOptions)
    def __init__(self, options: _PartsOptions) -> None:
        require_pywrapfst("lvwfst.fst")
        inputs = load_inputs(options.for_compiling())
        if isinstance(inputs.language, TokenLanguage):
            raise Error(f"{inputs.language.name}: an LM over tokens makes no G of words. Give it to `compile_graph`.")
        sources, tables = prepare(inputs)
        # A user's G keeps its own arcs, so that determinizing can merge them.
        if not isinstance(inputs.language, FstLanguage):
            sources = replace(sources, grammar=with_detours(sources.grammar))
        super().__init__(sources, tables.words)
        # A recipe may change G, and another search would then decode the language as it was.
        self._tables = replace(tables, lm=None, grammar=None, tags=None, tagged_grammar=None)
        self._manifest = inputs.manifest
        self._word_edges = inputs.word_edges

    def graph_data(self, fst: PyFst) -> GraphData:
        network = self.checked_network(fst)
        if self._word_edges.unmarked_starts:
            network = lay_out(self._word_edges.restricted(network, self._units.hmms), LAYOUTS.index(Recipe.layout))
        recipe = replace(self._manifest.recipe, engine="from_fst", layout=Recipe.layout, context="static", static=True)
        stages = (Stage("FST", *size(fst)), Stage("factored", network.num_states, network.num_arcs))
        manifest = replace(self._manifest, recipe=recipe, stages=stages)
        return GraphData.of(Network.of(network), self._units.hmms, self._tables, manifest)

    def __repr__(self) -> str:
        units = "phones" if FAMILIES[self._manifest.model.family].has_phones else "tokens"
        sizes = f"{len(self._units.names):,} {units} and {self._first_non_word - 1:,} words"
        return f"<lvwfst.fst.Parts: H, C, L and G for {sizes}>"


_KEYWORDS = ", ".join(one.name for one in fields(_PartsOptions) if one.kw_only)
fill_docstring(Parts, textwrap.fill(f"{_KEYWORDS}: As for `compile_graph`.", 110, subsequent_indent="    "))


def _are_tokens(model: object) -> bool:
    if isinstance(model, str | os.PathLike):
        return os.path.isfile(model) and family_of(model) is None
    return isinstance(model, Sequence | Mapping)


def _is_grammar(language: object) -> bool:
    if isinstance(language, str | os.PathLike) and language != NO_LM:
        # An OpenFst file may be either, and is told apart as it is read.
        return not is_built_in(language) and not starts_with(language, MAGIC) and not looks_like_lm(language)
    return isinstance(language, Iterable) and not isinstance(language, str) and not is_pywrapfst(language)
