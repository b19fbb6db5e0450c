"""Makes a lattice of the paths that a search kept."""

import numpy as np

from lvwfst.graph.data import GraphData
from lvwfst.lattice import _algorithms
from lvwfst.lattice.lattice import Lattice
from lvwfst.lm.model import UNKNOWN
from lvwfst.search._core import Search
from lvwfst.search.options import Options
from lvwfst.search.tables import SearchTables


def lattice_of(search: Search, name: str, graph: GraphData, options: Options) -> Lattice:
    tables: SearchTables = search.tables_used
    table, scale = graph.words, options.acoustic_scale
    penalty = min(options.unknown_penalty, 1e20)
    links, frames, spellings = _algorithms.from_traceback(
        *search.kept_paths(),
        tables.label_costs,
        tables.filler_costs,
        table.unknown,
        options.lattice_beam,
        scale,
        penalty,
    )
    ids, numbers = {"": 0}, np.zeros(len(spellings), np.int32)
    for spelling in np.flatnonzero(np.bincount(links["word"])[1:]) + 1:
        numbers[spelling] = ids.setdefault(table.text_of(spellings[spelling]), len(ids))
    links["word"] = numbers[links["word"]]
    links = links[np.argsort(links["source"], kind="stable")]
    garbage = ids.get(UNKNOWN, 0) if table.unknown else 0
    whole = Lattice(name, list(ids), links, frames * graph.frame_shift, scale, options.word_penalty, garbage)
    return whole.pruned(options.lattice_beam)
