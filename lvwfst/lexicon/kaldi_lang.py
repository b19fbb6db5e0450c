"""Kaldi's lang folder: the tables of phones and words, and the lexicon. Its files are checked against each other."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lvwfst.base.files.text import text_lines
from lvwfst.base.problems import Error, StrPath, examples, option
from lvwfst.formats.fst.openfst import checked, read_fst
from lvwfst.formats.fst.symbols import read_symbols
from lvwfst.formats.kaldi.phones import PhoneTable, read_phone_table
from lvwfst.lexicon.kaldi_dict import read_any_lexicon
from lvwfst.lexicon.kaldi_lexicon_fst import lexicon_of_fst
from lvwfst.lexicon.reading import LexiconFile

# mkgraph.sh reads the first. The last has no probabilities, and is all that a graph's folder keeps.
_IN_LANG = ("L_disambig.fst", "L.fst", "phones/align_lexicon.txt")
# In the order in which prepare_lang.sh prefers them
_IN_DICT = ("lexiconp_silprob.txt", "lexiconp.txt", "lexicon.txt")


@dataclass(frozen=True)
class Lang:
    folder: Path
    phones: PhoneTable
    words: Sequence[str]  # By number
    lexicon: LexiconFile

    @property
    def phones_path(self) -> Path:
        return self.folder / "phones.txt"

    def unknown_word(self) -> str:
        """The word that stands for all outside the vocabulary."""
        path = self.folder / "oov.txt"
        word = next((line for _, line in text_lines(path)), "")
        if not word or word not in self.words:
            raise Error(f"{path} and {self.folder / 'words.txt'} disagree: the second lacks {word!r}. Mend the first.")
        return word


def check_labels(path: StrPath, labels: np.ndarray, table: StrPath, names: Sequence[str]) -> None:
    is_named = np.array([bool(name) or not number for number, name in enumerate(names)] + [False])
    if len(odd := np.unique(labels[~is_named[np.minimum(labels, len(names))]])):
        raise Error(
            f"{path} and {table} disagree: the table lacks the labels {examples(odd.tolist())}. "
            "Take both from one lang folder, and check that neither is cut off."
        )


def _check_places(lexicon: LexiconFile, table: Path, phones: PhoneTable) -> None:
    """A graph works each phone's place out anew, so the lexicon must have it where its name says."""
    numbers = {name: number for number, name in enumerate(phones.names)}
    if unknown := [name for name in lexicon.phone_names if name not in numbers]:
        raise Error(f"{lexicon.path} and {table} disagree: the table lacks {examples(unknown)}. Use one lang folder.")
    places = np.zeros(len(lexicon.phones), np.int32)
    places[lexicon.offsets[:-1]] |= 1
    places[lexicon.offsets[1:] - 1] |= 2
    wrong = phones.places[[numbers[name] for name in lexicon.phone_names]][lexicon.phones] != places
    if phones.has_places and wrong.any():
        at = int(wrong.argmax())
        word = lexicon.words[int(np.searchsorted(lexicon.offsets, at, "right")) - 1]
        raise Error(
            f"{lexicon.path} and {table} disagree: in {word!r}, {lexicon.phone_names[lexicon.phones[at]]} stands in "
            "the wrong place. Take both from one lang folder."
        )


def _first_file(folder: StrPath, names: Sequence[str]) -> Path | None:
    return next(filter(os.path.isfile, (Path(folder, name) for name in names)), None)


def read_lang(folder: StrPath) -> Lang:
    folder = Path(folder)
    if (path := _first_file(folder, _IN_LANG)) is None:
        raise Error(
            f"{folder}: no lang folder here: it has no {_IN_LANG[0]}. Give one that prepare_lang.sh made, "
            f"or give a dict folder as {option('lexicon')}."
        )
    phones_path, words_path = folder / "phones.txt", folder / "words.txt"
    phones, words = read_phone_table(phones_path), read_symbols(words_path)
    if any(name.startswith("#nonterm") for name in phones.names):
        raise Error(f"{phones_path}: lvwfst lacks Kaldi's grammar nonterminals. Give a lang folder without them.")
    if path.suffix == ".fst":
        fst = checked(path, read_fst(path, partner=words_path))
        check_labels(path, fst.arcs["ilabel"], phones_path, phones.names)
        check_labels(path, fst.arcs["olabel"], words_path, words)
        lexicon = lexicon_of_fst(str(path), fst, phones.names, words)
    else:
        lexicon = read_any_lexicon(path)
    _check_places(lexicon, phones_path, phones)
    return Lang(folder, phones, words, lexicon)


def read_lexicon_source(path: StrPath) -> LexiconFile:
    """A lexicon file of any form, a dict folder or a lang folder."""
    if _first_file(path, _IN_LANG):
        return read_lang(path).lexicon
    if (file := _first_file(path, _IN_DICT) if os.path.isdir(path) else path) is None:
        raise Error(f"{path}: no lexicon here. Give a file, a dict folder with lexicon.txt, or a lang folder.")
    return read_any_lexicon(file)
