from types import SimpleNamespace

import numpy as np

from lvwfst.search.tree._records import encode_successors
from lvwfst.search.tree.space import spelling_ranks


def test_the_worked_example_of_huang_tables_13_2_and_13_3():
    """The printed Table 13.3 has the names w2 and w3 swapped in its last two rows.

    By Table 13.2, w2 is /a c z/, which leaves w1 at depth 2 with 0.3 / 0.4, and w3 is /d e/: depth 1, 0.2 / 0.4.
    """
    spellings, chances = ["abc", "abc", "acz", "de"], [0.1, 0.4, 0.3, 0.2]
    symbols = np.array([ord(letter) for letter in "".join(spellings)], np.int32)
    offsets = np.cumsum([0, *map(len, spellings)], dtype=np.int32)
    lm = SimpleNamespace(
        children=np.array([0, 4], np.int32),
        words=np.arange(4, dtype=np.int32),
        costs=-np.log(chances, dtype=np.float32),
    )
    records, ends = encode_successors(
        lm,
        firsts=np.array([0, 0, 1, 2, 3, 4], np.int32),
        offsets=offsets,
        symbols=symbols,
        ranks=spelling_ranks(symbols, offsets),
    )
    assert ends.tolist() == [0, 4]
    assert records[["spelling", "depth"]].tolist() == [(1, 0), (0, 4), (2, 2), (3, 1)]
    np.testing.assert_allclose(np.exp(-records["factor"]), [0.4, 0.25, 0.75, 0.5], rtol=1e-6)
