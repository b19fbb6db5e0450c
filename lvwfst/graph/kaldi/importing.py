"""What importing needs to know of a graph that mkgraph.sh built: its model, and the files beside it."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lvwfst.acoustic.hmm.units import ENDS, MARKS_BY_PLACE
from lvwfst.acoustic.kaldi.chain import score_source
from lvwfst.acoustic.kaldi.family import KALDI
from lvwfst.acoustic.kaldi.folder import MODEL_NAME, ModelFolder
from lvwfst.acoustic.kaldi.mfcc import MfccComputer, MfccOptions
from lvwfst.base.files.text import text_lines
from lvwfst.base.problems import Error, StrPath, log, option
from lvwfst.formats.fst.arrays import Fst
from lvwfst.formats.kaldi.options import OptionFile
from lvwfst.formats.kaldi.phones import PhoneTable, places_beside
from lvwfst.formats.kaldi.transitions import NO_PDF, Topology, Transitions, read_transitions
from lvwfst.formats.sphinx.mdef import MAX_STATES
from lvwfst.graph import _algorithms
from lvwfst.graph.factoring import Factored, FrameLabels, Tangles, factored
from lvwfst.graph.manifest import ModelIdentity

# Fewer faults than this may be those of a small graph that was written by hand.
_SURE_MISMATCH = 100


def _stated_pdfs(folder: Path | None) -> str:
    """mkgraph.sh's num_pdfs."""
    if folder is None or not os.path.isfile(folder / "num_pdfs"):
        return ""
    return next((line for _, line in text_lines(folder / "num_pdfs", always_utf8=True)), "")


def model_of_graph(path: Path, fst: Fst, is_sure: bool) -> Path | None:
    """If the graph's folder shows that its labels are transition ids: the model that it lies beside."""
    pdfs = _stated_pdfs(path.parent)
    if not is_sure and not (pdfs.isdecimal() and len(pdfs) < 10 and fst.arcs["ilabel"].max(initial=0) > int(pdfs)):
        return None
    if (found := ModelFolder.at(path.absolute().parent.parent)) is None:
        raise Error(
            f"{path}: its input labels are Kaldi's transition ids. Give its final.mdl as {option('transitions')}."
        )
    log.info(f"{path}: its input labels are the transition ids of {found.model}.")
    return found.model


def _only_goes_forward(topology: Topology) -> bool:
    return all(target >= number for number, state in enumerate(topology) for target, _ in state.transitions)


def _tangle_size(topology: Topology) -> int:
    """The states before the last, if csrc/graph/cyclic_hmms.h can fold them, and otherwise 0."""
    last, targets = len(topology) - 2, [{target for target, _ in state.transitions} for state in topology]
    is_tangle = all(
        state + 1 in targets[state] and targets[state] <= {state, *range(1, last + 1)} for state in range(last)
    )
    is_plain = all(
        NO_PDF not in state[:2] and len(state.transitions) == len(own)
        for state, own in zip(topology[:-1], targets, strict=False)
    )
    fits = is_tangle and is_plain and targets[last] <= {last, last + 1} and last < MAX_STATES // 2
    return last if fits and not _only_goes_forward(topology) else 0


@dataclass(frozen=True)
class KaldiGraph:
    name: str  # Of the FST
    folder: ModelFolder
    model: Transitions
    places: np.ndarray | None  # By phone, if they show where words end
    phone_table: PhoneTable | None
    is_from_mkgraph: bool

    @classmethod
    def open(cls, name: str, graph_folder: Path | None, transitions: StrPath) -> "KaldiGraph":
        folder = (os.path.isdir(transitions) and ModelFolder.at(transitions)) or ModelFolder(Path(transitions))
        model = read_transitions(folder.model, name)
        if (pdfs := _stated_pdfs(graph_folder)) and pdfs != str(model.num_pdfs):
            raise Error(
                f"{name} and {folder.model} disagree: the graph's num_pdfs says {pdfs[:20]}, and the model has "
                f"{model.num_pdfs}. Give the model that the graph was built for."
            )
        folders = [graph_folder] if graph_folder else []
        places, phone_table = places_beside([*folders, folder.model.parent], model.topologies, folder.model)
        return cls(name, folder, model, places, phone_table, is_from_mkgraph=bool(pdfs))

    @property
    def acoustic_scale(self) -> float:
        return score_source(self.folder, self.model).acoustic_scale

    def identity(self, config: OptionFile | None, chosen_shift: float | None) -> ModelIdentity:
        """A GMM is named, so that the graph decodes audio. `chosen_shift` serves where the model's is unknown."""
        path, name = self.folder.model.absolute(), None
        if self.model.has_gaussians and path.suffix == ".mdl":
            name, config = str(path.parent if path.name == MODEL_NAME else path), config or self.folder.usable_config()
        options = MfccComputer(config).options if config else MfccOptions()
        source = score_source(self.folder, self.model)
        if chosen_shift and source.subsampling is None:
            frame_shift = chosen_shift
        else:
            frame_shift = options.frame_seconds(source.known_subsampling())
        return ModelIdentity(KALDI.name, name, frame_shift, self.model.fingerprint, config.text if config else None)

    def _plain_phones(self) -> np.ndarray:
        """By Kaldi's phone: a number that its other positions in a word share, where their names tell."""
        table, numbers = self.phone_table, dict[object, int]()
        plain = np.zeros(max(self.model.topologies) + 1, np.int32)
        for phone in self.model.topologies:
            plain[phone] = numbers.setdefault(table.plain_name(phone) if table else phone, len(numbers))
        return plain

    def _folded_tangles(self, fst: Fst) -> Tangles:
        """Changes `fst` in place."""
        model, sizes = self.model, np.zeros(max(self.model.topologies) + 1, np.int32)
        sizes[list(model.topologies)] = list(map(_tangle_size, model.topologies.values()))
        if not sizes.any():
            return Tangles.none()
        sources, own_sizes = model.states[model.owners, 1], sizes[model.phones]
        loops, others = (np.bincount(model.owners, flags)[model.owners] for flags in (model.is_loop, ~model.is_loop))
        facts = np.pad(
            [own_sizes * (sources < own_sizes), sources, model.targets, model.owners + 1, others], ((0, 0), (1, 0))
        )
        has_loops = np.r_[0, loops].astype(np.uint8)
        return Tangles(*_algorithms.fold_tangles(fst, facts.astype(np.int32), has_loops, int(sizes.max())))

    def _labels(self, tangles: Tangles) -> FrameLabels:
        model, phones = self.model, self._plain_phones()
        # Paths through an HMM with backward arcs are endless. Unless it was folded, each state is an HMM of its own.
        forward = [phone for phone, topology in model.topologies.items() if _only_goes_forward(topology)]
        marks = np.zeros(len(model.owners)) if self.places is None else MARKS_BY_PLACE[self.places[model.phones]]

        def by_label(of_ids: np.ndarray, of_tangles: np.ndarray | int, dtype: type) -> np.ndarray:
            return np.r_[0, of_ids, np.broadcast_to(of_tangles, len(tangles.labels))].astype(dtype)

        return FrameLabels(
            columns=by_label(model.columns, 0, np.int32),
            owners=by_label(model.owners + 1, 0, np.int32),
            continues=by_label(np.isin(model.phones, forward) & ~model.leaves, 1, np.uint8),
            marks=by_label(marks * model.leaves, 0, np.uint8),
            phones=by_label(phones[model.phones], phones[model.phones[tangles.labels[:, 0, 1] - 1]], np.int32),
            num_phones=int(phones.max()) + 1,
            num_columns=model.num_pdfs,
            # A state may have two pdfs, and so become two.
            most_steps=MAX_STATES // 2,
            knows_phones=True,
            tangles=tangles,
        )

    def _check_phones(self, graph: Factored) -> None:
        """Another model's ids of the same range would make a phone change into another halfway."""
        table = graph.transitions
        phones = np.r_[0, self.model.phones][table.ids.max(axis=1)][table.states]
        faults = np.count_nonzero((phones[:, 1:] != phones[:, :-1]) & (phones[:, 1:] > 0))
        message = (
            f"{self.name} and {self.folder.model} disagree: by that model's transition ids, {faults:,} phones of the "
            "graph turn into others halfway. Give the model that the graph was built for."
        )
        if faults >= (1 if self.is_from_mkgraph else _SURE_MISMATCH):
            raise Error(message)
        if faults:
            log.warning(message)

    def factored(self, fst: Fst) -> Factored:
        """`fst` is laid out, and is used up."""
        graph = factored(fst, self._labels(self._folded_tangles(fst)))
        self._check_phones(graph)
        reason = "there is no phones/word_boundary.int beside it"
        if self.places is not None:
            try:
                ends_word = np.r_[False, graph.hmms.marks & ENDS > 0].astype(np.uint8)
                return replace(graph, fst=_algorithms.pull_late_labels(graph.fst, ends_word))
            except ValueError as error:
                reason = str(error)
        log.warning(f"{self.name}: {reason}, so words are timed by their labels, which may be 0.1 s late.")
        return replace(graph, hmms=replace(graph.hmms, marks=np.zeros_like(graph.hmms.marks)))
