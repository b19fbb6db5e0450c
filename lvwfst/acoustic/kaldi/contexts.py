"""Asks a Kaldi tree for the HMM of every phone in every context, a phone at a time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lvwfst.acoustic.hmm.units import distinct_rows
from lvwfst.acoustic.kaldi.states import emitting_states
from lvwfst.base.problems import Error
from lvwfst.formats.kaldi.transitions import Transitions
from lvwfst.formats.kaldi.tree import read_tree

EDGE = 0
USE_IMPORT = "Build the graph with Kaldi's mkgraph.sh, and use `lvwfst import`."


@dataclass(frozen=True)
class PhoneHmms:
    """All that one of Kaldi's phones can be."""

    states: np.ndarray  # int32 [its HMMs, width]: 1 + each transition state, padded with 0
    rows: np.ndarray  # int32 [left classes]: the row of `hmms`
    hmms: np.ndarray  # int32 [rows, right classes]: the row of `states`


def _classes_of(allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Joins the equal columns of bool [leaves, contexts]. Returns the distinct ones, and each context's class."""
    classes: dict[bytes, int] = {}
    columns = np.ascontiguousarray(np.packbits(allowed, axis=0).T)
    class_of = np.array([classes.setdefault(column.tobytes(), len(classes)) for column in columns], np.int32)
    return allowed[:, np.unique(class_of, return_index=True)[1]], class_of


class TreeReader:
    """Phones that no question tells apart as left neighbours share a left class, and likewise on the right."""

    def __init__(self, path: Path, model_path: Path, model: Transitions) -> None:
        self._path = path
        self.model_path = model_path
        self.model = model
        tree = read_tree(path, model_path)
        if max(tree.center, tree.width - 1 - tree.center) > 1:
            raise Error(
                f"{path}: its contexts are {tree.width} phones wide, and lvwfst compiles only one phone on each "
                f"side. {USE_IMPORT}"
            )
        if any(emitting_states(topology)[:1] != [0] for topology in model.topologies.values()):
            raise Error(f"{model_path}: an HMM's first state emits nothing, which lvwfst lacks. {USE_IMPORT}")
        phones = sorted(model.topologies)
        if tree.last_phone > phones[-1]:
            raise self._mismatch(f"the tree asks about the phone {tree.last_phone}, which the model lacks")
        if (count := int(tree.pdfs.max()) + 1) != model.num_pdfs:
            raise self._mismatch(f"the tree has {count:,} pdfs, and the model {model.num_pdfs:,}")
        self._pdfs = tree.pdfs
        size = phones[-1] + 1
        self.width = max(len(emitting_states(topology)) for topology in model.topologies.values())
        self._num_pdf_classes = 1 + max(max(state[:2]) for own in set(model.topologies.values()) for state in own)
        if self._num_pdf_classes > 2 * self.width:
            raise self._mismatch("the model's topology skips pdf classes")
        # These are bool [leaves, ...]: what leads to each leaf.
        self._centers, self._pdf_classes = tree.phones_at(0, size), tree.pdf_classes(self._num_pdf_classes)
        neighbours = [EDGE, *phones]
        self._lefts, lefts = _classes_of(tree.phones_at(-1, size)[:, neighbours])
        self._rights, rights = _classes_of(tree.phones_at(1, size)[:, neighbours])
        self.left_classes, self.right_classes = np.zeros((2, size), np.int32)  # By Kaldi's phone
        self.left_classes[neighbours], self.right_classes[neighbours] = lefts, rights

    def _mismatch(self, reason: str) -> Error:
        return Error(f"{self._path} and {self.model_path} disagree: {reason}. Take both from one folder.")

    def hmms_of(self, phone: int) -> PhoneHmms:
        leaves = np.flatnonzero(self._centers[:, phone])
        # One phone's questions tell far fewer contexts apart than the whole tree's do.
        (lefts, own_left), (rights, own_right) = _classes_of(self._lefts[leaves]), _classes_of(self._rights[leaves])
        pdfs = np.full((lefts.shape[1], rights.shape[1], self._num_pdf_classes), -1, np.int32)
        for pdf_class in range(self._num_pdf_classes):
            own = np.flatnonzero(self._pdf_classes[leaves, pdf_class])
            # A context reaches one leaf at most, so this sum has one term.
            weighted = lefts[own].T * (self._pdfs[leaves[own]] + 1.0)
            pdfs[:, :, pdf_class] = np.einsum("ln,nr->lr", weighted, rights[own].astype(float)) - 1
        distinct, by_context = distinct_rows(pdfs.reshape(-1, self._num_pdf_classes))
        states, hmms = distinct_rows(self._transition_states(phone, distinct))
        table, rows = distinct_rows(hmms[by_context].reshape(pdfs.shape[:2]))
        return PhoneHmms(states, rows[own_left], table.take(own_right, axis=1))

    def _transition_states(self, phone: int, pdfs: np.ndarray) -> np.ndarray:
        """From [HMMs, pdf classes] to `PhoneHmms.states`."""
        topology, listed = self.model.topologies[phone], self.model.states
        states, of_phone = np.zeros((len(pdfs), self.width), np.int32), np.flatnonzero(listed[:, 0] == phone)
        for place, state in enumerate(emitting_states(topology)):
            own = of_phone[listed[of_phone, 1] == state]
            known = dict(zip(map(tuple, listed[own, 2:].tolist()), (own + 1).tolist(), strict=True))
            wanted = pdfs[:, [topology[state].forward_class, topology[state].loop_class]].tolist()
            try:
                states[:, place] = [known[forward, loop] for forward, loop in wanted]
            except KeyError:
                raise self._mismatch(f"the tree gives the phone {phone} a pdf that it lacks in the model") from None
        return states
