"""What a Kaldi lattice does not hold, and the files around it do: its words, scale, frame rate and phones.

A decode folder lies in its model's folder, beside the graph's: exp/tri1/decode and exp/tri1/graph.
"""

import json
import os
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from lvwfst.acoustic.kaldi.chain import ScoreSource, score_source
from lvwfst.acoustic.kaldi.folder import ModelFolder
from lvwfst.base.files.compression import byte_blocks
from lvwfst.base.files.encoding import named_encoding, text_encoding
from lvwfst.base.files.output import replacing
from lvwfst.base.files.text import read_json
from lvwfst.base.problems import Error, StrPath, file_errors, log
from lvwfst.base.word import is_frame_shift
from lvwfst.formats.fst.symbols import SymbolSource, read_symbols, symbols_of, write_symbols
from lvwfst.formats.kaldi.options import read_options, subsampling_factor
from lvwfst.formats.kaldi.phones import places_beside
from lvwfst.formats.kaldi.transitions import Transitions, read_transitions
from lvwfst.formats.lattice.kaldi import FRAME_SHIFT
from lvwfst.formats.lattice.word_links import WordLinks

WORDS_NAME = "words.txt"
# lvwfst leaves this beside its own lattices, whose links span their words.
NOTES_NAME = "lvwfst-lattices.json"
# In a job's command: the scale of the search, and any by which lattice-scale then multiplied the acoustic costs
_NUMBER = r"([0-9]{0,3}\.[0-9]{1,20}|[0-9]{1,3})(?!\S)"
_SEARCH_SCALE = re.compile(rf"latgen[^|]* --acoustic-scale={_NUMBER}")
_LATER_SCALE = re.compile(rf"lattice-scale --acoustic-scale={_NUMBER}")
_LONGEST_COMMAND = 10_000


@lru_cache(2)
def _read_words(path: str, state: Hashable) -> list[str]:
    return read_symbols(path)


def cached_words(path: StrPath) -> list[str]:
    """A folder has a file for each utterance, and one table for all."""
    with file_errors(path):
        status = os.stat(path)
    if not os.path.isfile(path):
        return read_symbols(path)
    return _read_words(os.fspath(path), (status.st_mtime_ns, status.st_ino, named_encoding()))


def _checked_shift(path: Path, text: object) -> float:
    try:
        if is_frame_shift(seconds := float(text)):  # type: ignore[arg-type]
            return seconds
    except (OverflowError, TypeError, ValueError):
        pass
    raise Error(f"{path}:1: it gives no frame shift. Write the seconds from one frame to the next, such as 0.03.")


def _noted_shift(folder: Path) -> float | None:
    if not os.path.isfile(path := folder / NOTES_NAME):
        return None
    notes = read_json(path)
    return _checked_shift(path, notes.get("frame_shift") if isinstance(notes, dict) else None)


def write_companions(lattice: WordLinks, path: StrPath) -> None:
    """Beside a lattice whose words are numbers. Those already there must fit it, as other lattices may need them."""
    folder, own = Path(path).parent, lattice.alignment
    if own is None or own.numbers is None or own.table is None or (os.path.exists(path) and not os.path.isfile(path)):
        return
    if os.path.abspath(path).startswith(("/dev/", "/proc/")):
        return
    if not os.path.exists(folder / WORDS_NAME):
        write_symbols(folder / WORDS_NAME, own.table)
    if own.spans_words and _noted_shift(folder) is None:
        with replacing(folder / NOTES_NAME) as file:
            json.dump({"frame_shift": own.frame_shift}, file)
    with text_encoding(None):
        table = cached_words(folder / WORDS_NAME)
    shift = _noted_shift(folder)
    is_named = all(number < len(table) and table[number] == own.table[number] for number in own.numbers[1:].tolist())
    if not is_named or shift != (own.frame_shift if own.spans_words else None):
        other = folder / (NOTES_NAME if is_named else WORDS_NAME)
        raise Error(f"{other}: it belongs to another graph than the lattice {lattice.id}. Write to another folder.")


@dataclass(frozen=True)
class Surroundings:
    """Of the lattices in one folder. Each file is read at first need."""

    folder: Path | None  # None for a stream
    words: SymbolSource | None
    transitions: StrPath | None
    encoding: str | None

    @property
    def _model_folder(self) -> Path | None:
        return self.folder.absolute().parent if self.folder else None

    @cached_property
    def words_path(self) -> Path | None:
        if self.words is not None or self.folder is None or self._model_folder is None:
            return Path(self.words) if isinstance(self.words, str | os.PathLike) else None
        if os.path.isfile(self.folder / WORDS_NAME):
            return self.folder / WORDS_NAME
        # With several graphs there is no telling whose lattices these are.
        if len(tables := list(self._model_folder.glob(f"graph*/{WORDS_NAME}"))) != 1:
            return None
        log.info(f"{self.folder}: {tables[0]} names the words of its lattices.")
        return tables[0]

    @cached_property
    def table(self) -> Sequence[str] | None:
        with text_encoding(self.encoding):
            if self.words_path:
                return cached_words(self.words_path)
            return None if self.words is None else symbols_of(self.words)

    @cached_property
    def own_shift(self) -> float | None:
        """That of lattices which lvwfst wrote."""
        return _noted_shift(self.folder) if self.folder else None

    @cached_property
    def model_path(self) -> Path | None:
        if self.transitions is not None:
            found = ModelFolder.at(self.transitions)
            return found.model if found else Path(self.transitions)
        found = ModelFolder.at(self._model_folder) if self._model_folder else None
        return found.model if found and os.path.isfile(found.model) else None

    @cached_property
    def model(self) -> Transitions | None:
        return read_transitions(self.model_path) if self.model_path else None

    @cached_property
    def source(self) -> ScoreSource | None:
        return score_source(ModelFolder(self.model_path), self.model) if self.model_path and self.model else None

    @cached_property
    def logged_scale(self) -> float | None:
        """The acoustic scale by the log of a decode folder, whose first line is the command of its first job."""
        if self.folder is None or not os.path.isfile(path := self.folder / "log" / "decode.1.log"):
            return None
        command = next(byte_blocks(path), b"").partition(b"\n")[0][:_LONGEST_COMMAND].decode(errors="replace")
        search, later = _SEARCH_SCALE.search(command), _LATER_SCALE.search(command)
        factor = float(later[1]) if later else 1
        scale = float(search[1]) / factor if search and factor else 0
        return scale if 1e-6 <= scale <= 1e6 else None

    @cached_property
    def places(self) -> np.ndarray | None:
        """Each phone's place in its word."""
        if self.model is None or self.model_path is None:
            return None
        folders = [path.parent for path in (self.words_path, self.model_path) if path]
        return places_beside(folders, self.model.topologies, self.model_path)[0]

    @cached_property
    def frame_shift(self) -> float:
        """Where Kaldi's own scripts look for it."""
        if self.own_shift:
            return self.own_shift
        folders = [one for one in (self.folder, self.model_path and self.model_path.parent, self._model_folder) if one]
        for folder in folders:
            if os.path.isfile(path := folder / "frame_shift"):
                return _checked_shift(path, read_options(path).text)
            if factor := subsampling_factor(folder):
                return factor * FRAME_SHIFT
        return FRAME_SHIFT * (self.source.known_subsampling() if self.source else 1)
