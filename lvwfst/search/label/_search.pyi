from lvwfst.acoustic.joiner import Joiner
from lvwfst.search.frame._loop import Search
from lvwfst.search.label._reader import TextReader
from lvwfst.search.options import Options

class LabelSearch(Search):
    """Its paths also have a record for each of the model's tokens: csrc/search/label/chunk_notes.h."""

    def __init__(self, reader: TextReader, blank: int, width: int, options: Options) -> None:
        """`width` is that of a frame."""
    def use_joiner(self, joiner: Joiner) -> None:
        """Before `start`. Without one, the frames are a CTC model's scores."""
