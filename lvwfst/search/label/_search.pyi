import numpy as np

from lvwfst.acoustic.joiner import Joiner
from lvwfst.search.frame._loop import Search
from lvwfst.search.label._reader import TextReader
from lvwfst.search.label.settings import LabelSettings

class LabelSearch(Search):
    """It stands in for a `Search`, though it shares no code with the frame loop. So it lacks that one's `details`,
    `path_with_states` and `read_on_demand`.

    Its paths also have a record for each of the model's tokens. See `token_records`.
    """

    def __init__(self, reader: TextReader, width: int, settings: LabelSettings, lattice_beam: float) -> None:
        """`width` is that of a frame. With a `lattice_beam` of 0 only the best path is kept."""
    def use_joiner(self, joiner: Joiner) -> None:
        """Before `start`. Without one, the frames are a CTC model's scores."""
    def doubts(self) -> np.ndarray:
        """For a transducer's lattice: by frame, −ln of the probability of the greedy tokens. Later ones are 0."""
    def restart_early(self) -> None:
        """After `start`: lets a predictor that is stuck be restarted from the first frame on."""
