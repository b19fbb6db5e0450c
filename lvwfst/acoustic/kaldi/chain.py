"""Tells chain models from others, and so gives a Kaldi model its scales and its frame rate.

A chain recipe builds its graph in the tree's folder. The final.mdl there is a GMM, but the scores come from the network
that was trained on that tree, in a folder beside it.
"""

import filecmp
import os
import re
from dataclasses import dataclass
from pathlib import Path

from lvwfst.acoustic.kaldi.folder import TREE_NAME, ModelFolder
from lvwfst.base.problems import Error, option
from lvwfst.formats.kaldi.gmm import parse_gaussians
from lvwfst.formats.kaldi.options import SUBSAMPLING_NAME, subsampling_factor
from lvwfst.formats.kaldi.transitions import Transitions, model_reader, parse_transitions

# That of a chain network whose folder does not say
CHAIN_SUBSAMPLING = 3


@dataclass(frozen=True)
class ScoreSource:
    """What makes the scores that a model's graph is searched with."""

    model: Path
    is_chain_network: bool
    subsampling: int | None  # The frames of features to one of scores, if that is known

    @property
    def acoustic_scale(self) -> float:
        """A chain network's scores need no scaling. All others count each frame's evidence many times over."""
        return 1.0 if self.is_chain_network else 0.1

    def known_subsampling(self) -> int:
        if self.subsampling is None:
            raise Error(
                f"{self.model}: it is the GMM of a chain model's tree, which does not tell the network's frame rate. "
                f"Give {option('frame_shift')}, which is 0.03 in most recipes, or use the network's own folder."
            )
        return self.subsampling


def _subsampling_of_networks(folder: ModelFolder) -> set[int | None]:
    """The factors that the folders beside this one state, of those that have the same tree."""
    tree = folder.beside(TREE_NAME)
    if not os.path.isfile(tree):
        return set()
    others = [path.parent for path in folder.root.absolute().parent.glob(f"*/{SUBSAMPLING_NAME}")]
    with_tree = [other for other in others if os.access(other / TREE_NAME, os.R_OK)]
    return {subsampling_factor(other) for other in with_tree if filecmp.cmp(tree, other / TREE_NAME, shallow=False)}


def _is_from_building_the_tree(folder: ModelFolder) -> bool:
    """build_tree.sh leaves one Gaussian for each pdf, where training adds more. Recipes name its folder after it."""
    if "tree" in re.findall("[a-z]+", folder.root.name):
        return True
    reader = model_reader(folder.model)
    num_pdfs = parse_transitions(reader).num_pdfs
    return len(parse_gaussians(reader, num_pdfs).weights) == num_pdfs


def score_source(folder: ModelFolder, model: Transitions) -> ScoreSource:
    stated = subsampling_factor(folder.root)
    is_subsampled = stated is not None and stated > 1
    if not model.has_gaussians:
        is_chain = model.has_chain_topology or is_subsampled
        return ScoreSource(folder.model, is_chain, stated or (CHAIN_SUBSAMPLING if is_chain else 1))
    if model.has_chain_topology:
        factors = {stated} if stated else _subsampling_of_networks(folder)
        if factors - {1} or _is_from_building_the_tree(folder):
            return ScoreSource(folder.model, True, factors.pop() if len(factors) == 1 else None)
    return ScoreSource(folder.model, False, stated or 1)
