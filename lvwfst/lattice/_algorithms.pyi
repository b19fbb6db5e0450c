import numpy as np

from lvwfst.acoustic.hmm.transitions import TransitionTable
from lvwfst.lm._scorer import Scorer
from lvwfst.lm.model import BackoffModel

def from_traceback(
    records: np.ndarray,
    slacks: np.ndarray,
    offsets: np.ndarray,
    tables: object,
    unknown: int,
    last_piece: int,
    beam: float,
    acoustic_scale: float,
    unknown_penalty: float,
) -> tuple[np.ndarray, np.ndarray, list[list[int]], np.ndarray, np.ndarray]:
    """Returns unsorted links, each node's frame, and the labels of each word. If the search's `tables` had it note
    every HMM, the segments of those follow, and each link's last."""

def align_segments(
    segments: np.ndarray,
    lasts: np.ndarray,
    starts: np.ndarray,
    spans: np.ndarray,
    table: TransitionTable,
    frames: np.ndarray,
    scale: float,
) -> tuple[np.ndarray, np.ndarray]:
    """For links with these last segments and first frames: the transition ids, at their spans, and each link's
    transition costs. `frames` has the address of each frame's scores."""

def forward_backward(
    links: np.ndarray, costs: np.ndarray, num_nodes: int, summed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each node's cost from the start and to the end: of the best path, or of all paths if `summed`."""

def best_paths(
    links: np.ndarray, costs: np.ndarray, forward: np.ndarray, garbage: int, count: int
) -> list[np.ndarray]: ...
def rescore(
    links: np.ndarray,
    num_nodes: int,
    lm: BackoffModel | Scorer,
    is_exact: bool,
    lm_words: np.ndarray,
    marks: np.ndarray,
    max_links: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns unsorted links, the old link of each, and the old node of each new one."""

def determinize(
    links: np.ndarray, costs: np.ndarray, backward: np.ndarray, beam: float, max_links: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns what `rescore` does. `backward` has each node's best cost to the end."""

def align_words(
    links: np.ndarray,
    num_nodes: int,
    ids: np.ndarray,
    spans: np.ndarray,
    endings: np.ndarray,
    owners: np.ndarray,
    is_loop: np.ndarray,
    max_ids: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int, int]:
    """Returns new links, ids and spans, the number of nodes, and the end. The nodes are in no useful order."""

def fewest_errors(links: np.ndarray, num_nodes: int, kinds: np.ndarray, reference: np.ndarray) -> int:
    """The least edit distance of any path. `kinds` numbers the lattice's words as the reference does."""

def order_nodes(links: np.ndarray, num_nodes: int) -> np.ndarray:
    """A topological order. It leaves out the nodes that a cycle reaches."""
