"""Finds the names of a Kaldi model's phones, and its optional silence, and checks them against the model."""

import os
from dataclasses import replace
from pathlib import Path

from lvwfst.acoustic.kaldi.folder import ModelFolder
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.problems import Error, examples, log, option
from lvwfst.formats.kaldi.phones import PhoneTable, check_same_phones, read_phone_list, read_phone_table
from lvwfst.formats.kaldi.transitions import Transitions
from lvwfst.lexicon.kaldi_lang import Lang
from lvwfst.lexicon.reading import EVEN_ODDS, OptionalSilence

_USUAL_SILENCES = ("sil", "<sil>", "[sil]", "silence", "sp")


def _names(table: PhoneTable) -> set[str]:
    return {f"{table.names[phone]} {phone}" for phone in table.phones}


def checked_phone_table(folder: ModelFolder, model: Transitions, lang: Lang | None) -> tuple[Path, PhoneTable]:
    """The lang folder's table, or else the model's own, with its path."""
    # The table that training left beside the model is the one to agree with, as graph/ may be about to be replaced.
    with text_encoding(None):
        own = [(path, read_phone_table(path)) for path in folder.phone_tables()[-1 if lang else 0 :]]
    tables = [(lang.phones_path, lang.phones), *own] if lang else own
    if not tables:
        raise Error(
            f"{folder.root}: there is no phones.txt to name the phones of {folder.model}. "
            f"Copy it there, or give {option('lang')}."
        )
    (path, table), (other_path, other) = tables[0], tables[-1]
    if odd := sorted(_names(table) ^ _names(other)):
        raise Error(
            f"{path} and {other_path} disagree: only one has {examples(odd)}. "
            "Use the phones that the model was trained with: prepare_lang.sh takes them as its phone-symbol-table."
        )
    check_same_phones(path, table.phones, folder.model, model.topologies)
    return path, table


def _silence_beside(path: Path, table: PhoneTable) -> str:
    """For a lexicon that names no optional silence."""
    listed = path.parent / "phones" / "optional_silence.int"
    if os.path.isfile(listed) and (phones := read_phone_list(listed, path, table.phones)):
        return table.names[phones[0]]
    by_case = {table.names[phone].lower(): table.names[phone] for phone in table.phones}
    if name := next((by_case[usual] for usual in _USUAL_SILENCES if usual in by_case), None):
        log.info(f"{path}: {name} is the optional silence, with the probability 0.5.")
        return name
    raise Error(f"{path}: no phone is called SIL. Name the silence in an optional_silence.txt beside the lexicon.")


def checked_silence(path: Path, table: PhoneTable, given: OptionalSilence | None) -> OptionalSilence:
    """With the phone under our name for it. `path` is that of the table."""
    silence = given or OptionalSilence(str(path), None, EVEN_ODDS)
    name = _silence_beside(path, table) if silence.phone is None else silence.phone
    if not name:
        return silence
    if name not in table.names[1:]:
        raise Error(
            f"{silence.source} and {path} disagree: the silence {name[:60]!r} is no phone of the model. "
            "Use the dict folder that the model was trained with."
        )
    return replace(silence, phone=table.plain_name(table.names.index(name)))
