import numpy as np

from lvwfst.formats.ngram.columns import BitField

def read_field(field: BitField, rows: np.ndarray) -> np.ndarray: ...
def packed(values: np.ndarray, width: int) -> np.ndarray:
    """The bytes of uint32 values, each of which must fit in `width` bits."""

def word_hashes(words: list[bytes]) -> np.ndarray:
    """KenLM's."""

class Codebook:
    """Numbers uint32 values in the order in which `encode` first meets them."""

    def __len__(self) -> int: ...
    def encode(self, values: np.ndarray) -> np.ndarray: ...
    def values(self) -> np.ndarray: ...
