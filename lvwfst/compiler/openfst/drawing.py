"""Pictures of `pywrapfst` FSTs."""

import math
from collections.abc import Iterator

from lvwfst.base.graphviz import quoted, write_picture
from lvwfst.base.problems import Error, StrPath
from lvwfst.compiler.openfst.operations import FST_NAME, arrays_of, size
from lvwfst.formats.fst.arrays import Fst
from lvwfst.formats.fst.openfst import PyFst, SymbolTable

MOST_DRAWN_ARCS = 1000


def draw(fst: PyFst, path: StrPath) -> None:
    """Draws an `fst` of up to 1,000 arcs. An arc reads input:output/cost, less what is empty or said twice.

    `path` is a .dot file, or with Graphviz installed .svg, .png or .pdf.

    Example:
        >>> from lvwfst import fst
        >>> fst.draw(fst.Parts("en-us", None, ["yes", "no"]).L, "L.dot")
    """
    if (arcs := size(fst)[1]) > MOST_DRAWN_ARCS:
        raise Error(f"{FST_NAME}: its {arcs:,} arcs are too many to draw. Draw one of at most {MOST_DRAWN_ARCS:,}.")
    write_picture(_statements(arrays_of(fst), fst.input_symbols(), fst.output_symbols()), path)


def _statements(fst: Fst, inputs: SymbolTable | None, outputs: SymbolTable | None) -> Iterator[str]:
    def name(table: SymbolTable | None, label: int) -> str:
        return "ε" if not label else (table is not None and table.find(label)) or str(label)

    def cost(weight: float) -> str:
        return f"/{weight:.2f}" if abs(weight) >= 0.005 else ""

    yield "nodesep=0.7"  # Room for the labels of loops
    for state, final in enumerate(fst.finals.tolist()):
        label, shape = (f"{state}{cost(final)}", "doublecircle") if final < math.inf else (str(state), "circle")
        yield f"{state} [label={quoted(label)}, shape={shape}, style={'bold' if state == fst.start else 'solid'}]"
    # Graphviz prints the labels of parallel loops over each other, so parallel arcs share an arrow.
    arrows: dict[tuple[int, int], list[str]] = {}
    for source, (ilabel, olabel, weight, target) in zip(fst.sources().tolist(), fst.arcs.tolist(), strict=True):
        read, written = name(inputs, ilabel), name(outputs, olabel)
        text = read if written in ("ε", read) else f"{read}:{written}"
        arrows.setdefault((source, target), []).append(text + cost(weight))
    for (source, target), texts in arrows.items():
        yield f"{source} -> {target} [label={quoted(*texts)}]"
