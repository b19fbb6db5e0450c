"""Refuses an export into a Vosk model that Vosk would then pass over or misread.

Vosk's src/model.cc has the layouts: am/final.mdl beside graph/, or in older models all in one folder.
"""

import os
from pathlib import Path

from lvwfst.acoustic.kaldi.folder import MODEL_NAME
from lvwfst.base.problems import Error, StrPath, option
from lvwfst.formats.kaldi.transitions import read_transitions
from lvwfst.graph.data import GraphData

# Vosk loads each of these folders whenever it has that file.
_SECOND_PASS_FILES = ("rescore/G.carpa", "rnnlm/final.raw")


def _require_no_second_pass(root: Path) -> None:
    """Keeping the words' numbers would not do: Vosk subtracts the old graph's G, and drops paths that it lacks."""
    stale = [str((root / name).parent) for name in _SECOND_PASS_FILES if os.path.exists(root / name)]
    if stale:
        raise Error(
            f"{root}: Vosk would rescore the new graph's results by the old graph's LM and word numbers. "
            f"Remove {' and '.join(stale)} first."
        )


def _require_same_model(graph: GraphData, model: Path, has_transition_ids: bool) -> None:
    if graph.manifest.model.fingerprint != read_transitions(model).fingerprint:
        raise Error(f"{graph.name}: it is for another model than {model}. Compile with {option('model', model)}.")
    if not has_transition_ids:
        raise Error(
            f"{graph.name}: Vosk reads transition ids, and this export has score columns. "
            f"Leave out {option('labels')}, and compile without {option('skip', 'factor')}."
        )


def check_vosk_folder(graph: GraphData, folder: StrPath, has_transition_ids: bool) -> None:
    """`folder` is where the export goes. Any that is no part of a Vosk model passes."""
    folder = Path(os.path.abspath(folder))
    if os.path.isfile(folder / "am" / MODEL_NAME):
        raise Error(f"{folder}: Vosk would go on reading the graph in {folder / 'graph'}. Export into that folder.")
    root = folder.parent if folder.name == "graph" else folder
    _require_no_second_pass(root)
    if os.path.isfile(root / "am" / MODEL_NAME):
        _require_same_model(graph, root / "am" / MODEL_NAME, has_transition_ids)
    elif os.path.isfile(folder / MODEL_NAME) and os.path.isfile(folder / "mfcc.conf"):
        _require_same_model(graph, folder / MODEL_NAME, has_transition_ids)
