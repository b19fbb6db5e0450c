"""Large-vocabulary speech search over static weighted finite-state graphs.

What `__all__` lists is the public API, with `lvwfst.compat.pyctcdecode` and the objects that those return. Every other
module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lvwfst import examples, fst
    from lvwfst.acoustic.catalog import load_model
    from lvwfst.alignment import align, align_many
    from lvwfst.base.problems import Error
    from lvwfst.base.word import Word
    from lvwfst.compiler.api import compile_graph
    from lvwfst.decoding.decoder import Decoder
    from lvwfst.decoding.info import info
    from lvwfst.decoding.rescoring import rescore
    from lvwfst.decoding.result import Result
    from lvwfst.evaluate.comparison import compare
    from lvwfst.evaluate.oracle import score_lattices
    from lvwfst.evaluate.tuning import tune
    from lvwfst.evaluate.wer import score
    from lvwfst.g2p.model import G2p
    from lvwfst.graph.graph import Graph
    from lvwfst.graph.importing import import_graph
    from lvwfst.lattice.lattice import Lattice
    from lvwfst.lexicon.lexicon import Lexicon
    from lvwfst.lm.language_model import LanguageModel
    from lvwfst.search.options import DecoderOptions
    from lvwfst.text.normalization import normalize

__version__ = "0.1.0"
__all__ = [
    "Decoder",
    "DecoderOptions",
    "Error",
    "G2p",
    "Graph",
    "LanguageModel",
    "Lattice",
    "Lexicon",
    "Result",
    "Word",
    "align",
    "align_many",
    "compare",
    "compile_graph",
    "examples",
    "fst",
    "import_graph",
    "info",
    "load_model",
    "normalize",
    "rescore",
    "score",
    "score_lattices",
    "tune",
]

# Imported on first use, so that a command pays only for what it runs.
_MODULES = ("examples", "fst")
_HOMES = {
    "Decoder": "decoding.decoder",
    "DecoderOptions": "search.options",
    "Error": "base.problems",
    "G2p": "g2p.model",
    "Graph": "graph.graph",
    "LanguageModel": "lm.language_model",
    "Lattice": "lattice.lattice",
    "Lexicon": "lexicon.lexicon",
    "Result": "decoding.result",
    "Word": "base.word",
    "align": "alignment",
    "align_many": "alignment",
    "compare": "evaluate.comparison",
    "compile_graph": "compiler.api",
    "import_graph": "graph.importing",
    "info": "decoding.info",
    "load_model": "acoustic.catalog",
    "normalize": "text.normalization",
    "rescore": "decoding.rescoring",
    "score": "evaluate.wer",
    "score_lattices": "evaluate.oracle",
    "tune": "evaluate.tuning",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return import_module(f"lvwfst.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'lvwfst' has no attribute {name!r}")
        return getattr(import_module(f"lvwfst.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
