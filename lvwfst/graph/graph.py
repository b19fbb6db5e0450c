"""The compiled graph that users hold."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from lvwfst.acoustic.weights import Weights
from lvwfst.base.files.text import given_lines
from lvwfst.base.graphviz import MAX_STATES, notebook_svg, write_picture
from lvwfst.base.problems import OptionError, StrPath, require_count, require_path, wrong_type
from lvwfst.formats.fst.openfst import PyFst
from lvwfst.formats.grammar.word_acceptor import GARBAGE
from lvwfst.graph.data import GraphData
from lvwfst.graph.drawing import graph_dot
from lvwfst.graph.exporting import COLUMNS, export_graph, exported_fst
from lvwfst.graph.inspection import Arc, arcs_of, check_state, sentence_cost
from lvwfst.graph.packed import PackedGraph
from lvwfst.graph.parts import NEVER_SPOKEN, Stage
from lvwfst.graph.verification import verify


class GraphMaker(Protocol):
    """`lvwfst.fst.Parts`, which lies in a higher layer and knows what the labels of its FSTs mean."""

    def graph_data(self, fst: PyFst) -> GraphData: ...


class Graph:
    """A search graph, with all that decoding needs to know of the model and the language it was compiled from.

    Get one from `compile_graph`, `import_graph`, `Graph.from_fst` or `Graph.load`. Threads may share it. A notebook
    shows it as a picture. A pickle of a stored graph refers to its folder, and refuses to load once that holds another.

    Attributes:
        start: The start state.
        num_states, num_arcs: The size of the stored network, which has one arc for each HMM.
        num_columns: How many scores a frame has.
        words: The text of each output label.
        slots: The names of the slots that a decoder can fill.
        stages: The steps that built it, with their sizes.
        defaults: The acoustic scale and the penalties that a decoder starts from.
        model: The acoustic model's name, or None if the graph decodes only frame scores.
        frame_shift: The seconds from one frame to the next.

    Example:
        >>> import lvwfst
        >>> graph = lvwfst.compile_graph(tokens=["<blk>", "|", "n", "o"], grammar=["on", "no"])
        >>> graph
        <lvwfst.Graph: 5 states, 7 arcs, 2 words>
        >>> graph.num_states, graph.num_arcs, graph.num_columns, graph.words, graph.missing_words
        (5, 7, 4, ['<eps>', 'on', 'no'], [])
        >>> [arc.phones for arc in graph.arcs(graph.start)], graph.final_cost(graph.start)
        ([('|',), ('n',), ('o',)], inf)
        >>> round(graph.sentence_cost("on"), 3)
        0.693
        >>> graph.draw("on.dot")
        >>> graph.save("on")
        >>> lvwfst.Graph.load("on").verify()
        >>> graph.to_fst().input_symbols().find(1)
        '<blk>'
        >>> graph.export("for-kaldi")
        2.5
        >>> from lvwfst import fst
        >>> parts = fst.Parts(["<blk>", "|", "n", "o"], None, ["on", "no"])
        >>> lvwfst.Graph.from_fst(fst.compose(parts.T, fst.compose(parts.L, parts.G)), parts).words
        ['<eps>', 'on', 'no']
    """

    start = 0
    num_states: int
    num_arcs: int
    num_columns: int
    words: Sequence[str]
    slots: list[str]
    stages: tuple[Stage, ...]
    defaults: Weights
    model: str | None
    frame_shift: float

    def __init__(self, data: GraphData) -> None:
        if not isinstance(data, GraphData):
            raise OptionError("Get a Graph from Graph.load, Graph.from_fst, compile_graph or import_graph.")
        self.data = data
        self.num_states = data.num_states
        self.num_arcs = len(data.network.arcs)
        self.num_columns = data.num_columns
        self.words = data.words.names
        self.slots = list(data.slot_names)
        self.stages = data.manifest.stages
        self.defaults = data.manifest.defaults
        self.model = data.manifest.model.name
        self.frame_shift = data.frame_shift

    @classmethod
    def load(cls, path: StrPath) -> "Graph":
        """Maps the graph in the folder `path` into memory. Only the parts that a search visits are read.

        Raises:
            Error: There is no graph, it is damaged, or a newer lvwfst wrote it.
        """
        require_path("path", path)
        return cls(GraphData(PackedGraph.load(path)))

    @classmethod
    def from_fst(cls, fst: PyFst, parts: GraphMaker) -> "Graph":
        """Makes a graph of what a recipe composed. Auxiliary symbols are removed, and each HMM becomes one arc.

        `fst` is H∘C∘L∘G or C∘L∘G, optimized or not, and `parts` the `fst.Parts` that it was composed from. A recipe may
        have changed G, so the graph keeps no LM beside the FST, and serves the static search alone.

        Raises:
            Error: The FST's labels are not those of `parts`, it is empty, or it has a cycle that reads no frame.
        """
        if not hasattr(parts, "graph_data"):
            raise wrong_type("parts", parts, "the fst.Parts that the FST was composed from")
        return cls(parts.graph_data(fst))

    def save(self, path: StrPath) -> None:
        """Stores the graph as the folder `path`. A graph already there is replaced whole or not at all.

        A folder that holds anything else is refused. The graph finds a local model by the way from its own folder to
        it, so the two can move together.
        """
        require_path("path", path)
        self.data.packed.save(path)

    def verify(self) -> None:
        """Reads the whole graph, and raises `Error` if any of it is damaged."""
        verify(self.data)

    @property
    def missing_words(self) -> list[str]:
        """The words of the LM that have no pronunciation, and so cannot be recognized."""
        if not self.data.is_compiled:
            return []
        labels = np.setdiff1d(np.arange(1, len(self.data.vocabulary) + 1), self.data.lexicon.words)
        labels = np.setdiff1d(labels, slots.labels if self.data.slot_names and (slots := self.data.slots) else ())
        wildcard = GARBAGE if self.data.manifest.recipe.has_wildcard else None
        missing = (self.words[label] for label in labels)
        return [word for word in missing if word.lower() not in NEVER_SPOKEN and word != wildcard]

    @property
    def guessed_words(self) -> dict[str, dict[str, float]]:
        """The words that G2P has pronounced. Each has its guesses, best first, and their relative probabilities.

        `add_words` takes corrections in this form.
        """
        if not self.data.is_compiled or (lexicon := self.data.lexicon).guessed is None:
            return {}
        names = np.array(self.data.units.names, object)
        guessed = dict[str, dict[str, float]]()
        for at in np.flatnonzero(np.isin(lexicon.words, lexicon.guessed)).tolist():
            phones = names[lexicon.phones[lexicon.offsets[at] : lexicon.offsets[at + 1]]]
            guessed.setdefault(self.words[lexicon.words[at]], {})[" ".join(phones)] = math.exp(-lexicon.costs[at])
        return guessed

    def arcs(self, state: int) -> list[Arc]:
        """The arcs that leave `state`, a number below `num_states`: epsilons first, then by weight."""
        return arcs_of(self.data, state)

    def final_cost(self, state: int) -> float:
        """The cost of ending in `state`; infinite if it is not final."""
        check_state(self.data, state)
        return float(self.data.network.finals[state])

    def sentence_cost(self, sentence: str | Sequence[str]) -> float:
        """The graph cost of the best path of `sentence`, a text or its words, without word penalties.

        With exact back-off, it is the LM's cost.

        Raises:
            Error: The sentence has no path. The message says why.
        """
        words = sentence.split() if isinstance(sentence, str) else sentence
        return sentence_cost(self.data, given_lines("sentence", words, "text or its words"))

    def to_fst(
        self, *, acoustic_scale: float | None = None, word_penalty: float | None = None, labels: str = COLUMNS
    ) -> PyFst:
        """The graph that `export` writes, as a `pywrapfst` FST with symbol tables.

        Each arc reads one frame, and its input label is the score column + 1, named by its token or as s0, s1, ...
        Back-off is by epsilon arcs, and nothing is rejected; a warning says so where the graph differs.

        Args:
            acoustic_scale: Multiplies the HMM transitions, which join the weights, except a Kaldi model's. By default
                the graph's own.
            word_penalty: Joins the weight of each word. By default the graph's own.
            labels: For a Kaldi model, "transition-ids" gives those in place of the "columns".
        """
        return exported_fst(self.data, labels, acoustic_scale, word_penalty)

    def export(
        self,
        folder: StrPath,
        *,
        acoustic_scale: float | None = None,
        word_penalty: float | None = None,
        labels: str | None = None,
    ) -> float:
        """Writes HCLG.fst and words.txt into `folder`, and for a Kaldi model all the other files of mkgraph.sh.

        `acoustic_scale`, `word_penalty` and `labels` are as for `to_fst`, but by default a Kaldi model's graph gets its
        transition ids. It returns the scale that the other decoder must apply to the scores.

        Raises:
            Error: The graph holds only part of its LM, through `static_ngrams`. `to_fst` refuses that too.
        """
        require_path("folder", folder)
        return export_graph(self.data, folder, labels, acoustic_scale, word_penalty)

    def draw(self, path: StrPath, *, state: int = 0, max_states: int = MAX_STATES) -> None:
        """Draws up to `max_states` states, from `state` on. An arc reads phone:word/cost, and # ends a word.

        `path` is a .dot file, or with Graphviz installed .svg, .png or .pdf.
        """
        require_count("max_states", max_states)
        write_picture(graph_dot(self.data, state, max_states), path)

    def _repr_svg_(self) -> str | None:
        has_network = self.data.has_static_network or self.data.has_phone_network
        return notebook_svg(graph_dot(self.data, self.start, MAX_STATES)) if has_network else None

    def __reduce__(self) -> tuple[type["Graph"], tuple[GraphData]]:
        return Graph, (self.data,)

    def __repr__(self) -> str:
        return f"<lvwfst.Graph: {self.num_states:,} states, {self.num_arcs:,} arcs, {len(self.words) - 1:,} words>"


def graph_of(graph: Graph | StrPath) -> Graph:
    if isinstance(graph, Graph):
        return graph
    require_path("graph", graph, "a Graph or its folder. Graph.from_fst and import_graph make one of an FST")
    return Graph.load(graph)
