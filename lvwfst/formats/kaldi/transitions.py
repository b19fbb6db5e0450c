"""The transition model at the head of Kaldi's final.mdl, binary or text.

A transition state is one state of one phone's HMM, with the pdfs that the tree gives it in some context. Each has its
own probabilities. Transition ids number the transitions of all those states in turn, from 1.
"""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lvwfst.base.indexing import ranges
from lvwfst.base.problems import Error, StrPath
from lvwfst.formats.kaldi.io import KaldiReader

NO_PDF = -1
MAX_PHONES, MAX_PDFS, MAX_TOPOLOGY_STATES, MAX_TRANSITION_IDS = 1 << 14, 1 << 24, 100, 1 << 26


class HmmState(NamedTuple):
    forward_class: int  # The tree is asked for a pdf by this number. A state that emits nothing has NO_PDF.
    loop_class: int
    transitions: tuple[tuple[int, float], ...]  # The target, and the probability that training started from


# The last state is the exit.
Topology = tuple[HmmState, ...]


def _has_own_pdf_for_first_frame(topology: Topology) -> bool:
    """Whether the first state reads just one frame, after which the phone may end."""
    targets = {target for target, _ in topology[0].transitions}
    return len(topology) > 2 and 0 not in targets and len(topology) - 1 in targets


@dataclass(frozen=True)
class Transitions:
    topologies: dict[int, Topology]  # By phone
    states: np.ndarray  # int32 [transition states, 4]: phone, HMM state, forward pdf and self-loop pdf
    has_gaussians: bool  # Whether Gaussian mixtures follow, as opposed to a network or nothing

    # By transition id − 1
    owners: np.ndarray  # The transition state
    targets: np.ndarray  # The HMM state that it leads to
    is_loop: np.ndarray
    leaves: np.ndarray  # Whether it leads out of the phone
    log_probs: np.ndarray

    @property
    def columns(self) -> np.ndarray:
        """The pdf of each transition id, from id 1 on."""
        return self.states[self.owners, 2 + self.is_loop]

    @property
    def phones(self) -> np.ndarray:
        """Likewise, the phone."""
        return self.states[self.owners, 0]

    @property
    def num_pdfs(self) -> int:
        return int(self.states[:, 2:].max()) + 1

    @property
    def has_chain_topology(self) -> bool:
        """Self-loops have pdfs of their own. Older chain models have a second state to the same effect."""
        has_loop_pdfs = bool((self.states[:, 2] != self.states[:, 3]).any())
        return has_loop_pdfs or all(map(_has_own_pdf_for_first_frame, self.topologies.values()))

    @property
    def fingerprint(self) -> str:
        """Covers the tying alone, so a model that was trained further on the same tree keeps its graphs."""
        tying = np.ascontiguousarray(self.states, "<i4").tobytes() + self.is_loop.tobytes()
        return hashlib.sha256(tying).hexdigest()[:16]


def _binary_topologies(reader: KaldiReader) -> dict[int, Topology]:
    def read_state() -> HmmState:
        forward = reader.whole()
        loop = reader.whole() if has_loop_classes else forward
        return HmmState(forward, loop, tuple((reader.whole(), reader.real()) for _ in range(reader.whole())))

    reader.whole_vector()
    entry_of_phone, count = reader.whole_vector().tolist(), reader.whole()
    if has_loop_classes := count == -1:
        count = reader.whole()
    entries = [tuple(read_state() for _ in range(reader.whole())) for _ in range(count)]
    reader.expect("</Topology>")
    if max(entry_of_phone, default=0) >= len(entries):
        reader.damaged()
    return {phone: entries[entry] for phone, entry in enumerate(entry_of_phone) if entry >= 0}


def _text_state(reader: KaldiReader) -> HmmState:
    reader.whole()
    forward = loop = NO_PDF
    transitions = []
    fields = ("<PdfClass>", "<ForwardPdfClass>", "<SelfLoopPdfClass>", "<Transition>")
    while (token := reader.expect(*fields, "</State>")) in fields:
        if token == "<Transition>":
            transitions.append((reader.whole(), reader.real()))
        elif token == "<SelfLoopPdfClass>":
            loop = reader.whole()
        else:
            forward = loop = reader.whole()
    return HmmState(forward, loop, tuple(transitions))


def _text_topologies(reader: KaldiReader) -> dict[int, Topology]:
    topologies: dict[int, Topology] = {}
    while reader.expect("<TopologyEntry>", "</Topology>") == "<TopologyEntry>":
        reader.expect("<ForPhones>")
        phones, states = [], []
        while reader.next_token() != "</ForPhones>":
            phones.append(reader.whole())
        reader.token()
        while reader.expect("<State>", "</TopologyEntry>") == "<State>":
            states.append(_text_state(reader))
        topologies |= dict.fromkeys(phones, tuple(states))
    return topologies


def _read_topologies(reader: KaldiReader) -> dict[int, Topology]:
    reader.expect("<Topology>")
    topologies = (_binary_topologies if reader.is_binary else _text_topologies)(reader)
    if not 0 < min(topologies, default=0) <= max(topologies, default=0) < MAX_PHONES:
        reader.fail(f"its phones are not numbered from 1 to below {MAX_PHONES:,}")
    for topology in {id(one): one for one in topologies.values()}.values():
        if not 1 < len(topology) <= MAX_TOPOLOGY_STATES:
            reader.fail(f"an HMM has no state, or over {MAX_TOPOLOGY_STATES}")
        *inner, exit = topology
        is_sound = all(
            min(state[:2]) >= NO_PDF
            and 0 < len(state.transitions) <= MAX_TOPOLOGY_STATES
            and all(0 <= target < len(topology) and 0 < chance < np.inf for target, chance in state.transitions)
            for state in inner
        )
        if not is_sound or exit.transitions:
            reader.fail("an HMM has a transition that leads nowhere")
    return topologies


def _targets(reader: KaldiReader, topologies: dict[int, Topology], states: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each transition id: its transition state, its target, and its phone's exit."""
    kinds, kind_of_state = np.unique(states[:, :2], axis=0, return_inverse=True)
    if not all(0 <= state < len(topologies.get(phone, ())) - 1 for phone, state in kinds.tolist()):
        reader.fail("its transition model names an HMM state that its topology lacks")
    listed = [topologies[phone][state].transitions for phone, state in kinds.tolist()]
    counts, kind_of_state = np.array(list(map(len, listed))), kind_of_state.ravel()
    if counts[kind_of_state].sum() > MAX_TRANSITION_IDS:
        reader.fail(f"it has over {MAX_TRANSITION_IDS:,} transition ids")
    places, owners = ranges((np.cumsum(counts) - counts)[kind_of_state], counts[kind_of_state])
    targets = np.array([target for transitions in listed for target, _ in transitions])
    exits = np.array([len(topologies[phone]) - 1 for phone in kinds[:, 0].tolist()])
    return owners.astype(np.int32), targets[places], exits[kind_of_state][owners]


def parse_transitions(reader: KaldiReader) -> Transitions:
    """Leaves the reader at what follows the transition model."""
    if reader.next_token() != "<TransitionModel>":
        raise Error(f"{reader.path}: it does not start with a Kaldi transition model. Give the graph's final.mdl.")
    reader.token()
    topologies, kind = _read_topologies(reader), reader.expect("<Triples>", "<Tuples>")
    width = 3 if kind == "<Triples>" else 4
    states = reader.wholes(reader.whole() * width).reshape(-1, width)[:, [0, 1, 2, -1]]
    reader.expect("</Triples>", "</Tuples>")
    reader.expect("<LogProbs>")
    with np.errstate(invalid="ignore"):
        log_probs = reader.vector()[1:].astype(float)
    reader.expect("</LogProbs>")
    reader.expect("</TransitionModel>")
    if not len(states) or not 0 <= states[:, 2:].min() <= states[:, 2:].max() < MAX_PDFS:
        reader.fail(f"its pdfs are not numbered from 0 to below {MAX_PDFS:,}")
    owners, targets, exits = _targets(reader, topologies, states)
    if len(log_probs) != len(owners) or not np.abs(log_probs).max() < 1e10:
        reader.fail("its transition model lacks a probability")
    has_gaussians = b"<NUMPDFS>" in reader.data[reader.position : reader.position + 40]
    is_loop = targets == states[owners, 1]
    return Transitions(topologies, states, has_gaussians, owners, targets, is_loop, targets == exits, log_probs)


def model_reader(path: StrPath, partner: StrPath | None = None) -> KaldiReader:
    return KaldiReader(path, "Kaldi transition model or GMM", partner)


def read_transitions(path: StrPath, partner: StrPath | None = None) -> Transitions:
    return parse_transitions(model_reader(path, partner))
