# The public names. `lazy_loader` reads this file at run time, and needs the imports to be relative.
from . import examples as examples
from . import fst as fst
from .acoustic.catalog import load_model as load_model
from .acoustic.neural.convert.api import convert_model as convert_model
from .alignment import align as align
from .alignment import align_many as align_many
from .base.problems import Error as Error
from .base.word import Word as Word
from .biasing.lists import CompiledHotwords as CompiledHotwords
from .compiler.api import compile_graph as compile_graph
from .decoding.decoder import Decoder as Decoder
from .decoding.info import info as info
from .decoding.rescoring import rescore as rescore
from .decoding.result import Result as Result
from .evaluate.comparison import compare as compare
from .evaluate.oracle import score_lattices as score_lattices
from .evaluate.tuning import tune as tune
from .evaluate.wer import score as score
from .g2p.model import G2p as G2p
from .graph.graph import Graph as Graph
from .graph.importing import import_graph as import_graph
from .lattice.lattice import Lattice as Lattice
from .lexicon.lexicon import Lexicon as Lexicon
from .lm.language_model import LanguageModel as LanguageModel
from .search.options import DecoderOptions as DecoderOptions
from .text.normalization import normalize as normalize

__version__: str
