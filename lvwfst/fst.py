"""The pieces of a recipe: H, C, L and G as plain `pywrapfst` FSTs, and the operations on them.

Example:
    >>> import lvwfst
    >>> from lvwfst import fst
    >>> parts = fst.Parts("en-us", {"yes": ["Y EH S"], "no": ["N OW"]}, ["yes", "no"])
    >>> LG = fst.determinize(fst.compose(parts.L, parts.G))
    >>> HCLG = fst.push(fst.minimize(fst.determinize(fst.compose(parts.H, fst.compose(parts.C, LG)))))
    >>> round(lvwfst.Graph.from_fst(HCLG, parts).sentence_cost("yes"), 3)
    0.693
"""

from lvwfst.compiler.openfst.drawing import draw
from lvwfst.compiler.openfst.operations import compose, determinize, minimize, push, size
from lvwfst.compiler.openfst.parts import Parts

__all__ = ["Parts", "compose", "determinize", "draw", "minimize", "push", "size"]
