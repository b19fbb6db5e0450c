"""Gives a vocabulary its pronunciations in a model's phones."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.hmm.units import Units
from lvwfst.base.problems import Error, StrPath, examples, log
from lvwfst.formats.kaldi.phones import SUFFIXES
from lvwfst.graph.checks import MAX_PHONES_IN_WORD
from lvwfst.graph.parts import LexiconArrays
from lvwfst.lexicon.lexicon import Variants
from lvwfst.lexicon.reading import LexiconFile
from lvwfst.text.casing import CaseMatcher, casing_language, rough_keys


class CostWithPauses(float):
    """The cost of a pronunciation with silence probabilities. `pauses` is its row of `LexiconArrays.pause_costs`."""

    pauses: Sequence[float]

    @classmethod
    def of(cls, cost: float, pauses: Sequence[float]) -> "CostWithPauses":
        made = cls(cost)
        made.pauses = pauses
        return made


# For each word, its phone strings and their costs.
Pronunciations = dict[str, dict[tuple[int, ...], float]]
# A lexicon in which a word may stand alone: its file, its lines, or a dict
AddedWords = StrPath | Iterable[str] | Mapping[str, Variants]


def _model_phones(units: Units) -> dict[str, int]:
    return {name: phone for phone, name in enumerate(units.names) if phone != units.hmms.blank}


def _phone_ids(file: LexiconFile, units: Units, quiet: bool) -> np.ndarray:
    """The model's number for each of `file.phones`, or -1."""
    usable = _model_phones(units)
    if all(name in usable for name in file.phone_names):
        return np.array([usable[name] for name in file.phone_names], np.int32)[file.phones]
    by_case = CaseMatcher(usable)
    ids = []
    unstressed = []
    for name in file.phone_names:
        # A phone's place in its word is known without Kaldi's suffix.
        bare = name[:-2] if name.endswith(SUFFIXES) and len(name) > 2 else name
        plain = bare[:-1] if bare[-1] in "012" else bare
        forms = (form for text in (name, bare, plain) for form in (text, by_case.get(text)))
        found = next((form for form in forms if form in usable), None)
        if found and len(found) < len(bare):
            unstressed.append(name)
        ids.append(-1 if found is None else usable[found])
    if unstressed and not quiet:
        log.info(f"{file.path}: the model has no stress, so the digits of {examples(unstressed)} were dropped.")
    return np.array(ids, np.int32)[file.phones]


def _unknown_phone(file: LexiconFile, place: int, units: Units) -> Error:
    """`place` is in `file.phones`."""
    entry = int(np.searchsorted(file.offsets, place, "right")) - 1
    usable = list(_model_phones(units))
    return Error(
        f"{file.where(entry)}: {file.words[entry]!r} uses the phone {file.phone_names[file.phones[place]]!r}, which "
        f"the model lacks. Use its phones: {' '.join(usable[:60])}{' ..' if len(usable) > 60 else ''}."
    )


def without_unknown_phones(file: LexiconFile, units: Units, needed: Sequence[str]) -> LexiconFile:
    """Leaves out the entries with a phone that the model lacks, unless one is for a `needed` word, in any case."""
    places = np.flatnonzero(_phone_ids(file, units, quiet=True) < 0)
    if not len(places):
        return file
    entries, firsts = np.unique(np.searchsorted(file.offsets, places, "right") - 1, return_index=True)
    words = [file.words[entry] for entry in entries.tolist()]
    exact = set(needed)
    folded = set(rough_keys(list(exact.difference(file.words))))
    is_needed = [word in exact or key in folded for word, key in zip(words, rough_keys(words), strict=True)]
    if any(is_needed) or len(entries) == len(file.words):
        raise _unknown_phone(file, places[firsts[np.argmax(is_needed)]], units)
    phones = examples(file.phone_names[phone] for phone in np.unique(file.phones[places]).tolist())
    log.warning(
        f"{file.where(entries[0])}: the model lacks the phones {phones}, so {len(entries):,} of the pronunciations "
        f"were left out, all of unused words: {examples(dict.fromkeys(words))}. Mend them if they are needed later."
    )
    return file.selected(np.delete(np.arange(len(file.words)), entries))


def _entry_costs(file: LexiconFile, units: Units, quiet: bool) -> list[float]:
    """What a pronunciation pays for no silence around it joins its own cost, and silence then costs the difference."""
    if file.silence_costs is not None and not units.has_optional_silence and not quiet:
        log.info(f"{file.path}: only Kaldi's models use silence probabilities, so they were left out.")
    if file.silence_costs is None or not units.has_optional_silence:
        return list(file.costs.tolist())
    without, with_silence = file.silence_costs[:, ::2], file.silence_costs[:, 1::2]
    return list(map(CostWithPauses.of, (file.costs + without.sum(axis=1)).tolist(), (with_silence - without).tolist()))


def pronunciations_of(
    file: LexiconFile, units: Units, wanted: Iterable[str] | None = None, quiet: bool = False
) -> Pronunciations:
    """All entries are checked. Only the `wanted` words, in any case, are kept, unless the file has none of them."""
    lengths = np.diff(file.offsets)
    if lengths.max() > MAX_PHONES_IN_WORD:
        raise Error(f"{file.where(int(lengths.argmax()))}: over {MAX_PHONES_IN_WORD} phones. Split the word.")
    if (ids := _phone_ids(file, units, quiet)).min() < 0:
        raise _unknown_phone(file, int(ids.argmin()), units)
    phones = tuple(ids.tolist())
    offsets = file.offsets.tolist()
    # Some lexicons end each word with CTC's separator, which the graph supplies itself.
    separators = set(units.filler_phones.tolist()) if units.needs_separator else set()
    table: Pronunciations = {}
    folded = set(rough_keys(list(wanted or ())))
    costs = _entry_costs(file, units, quiet)
    entries = [entry for entry, key in enumerate(rough_keys(file.words)) if key in folded]
    for entry in entries or range(len(costs)):
        spelled = phones[offsets[entry] : offsets[entry + 1]]
        if len(spelled) > 1 and spelled[-1] in separators:
            spelled = spelled[:-1]
        elif len(spelled) > 1 and spelled[0] in separators:
            spelled = spelled[1:]
        variants = table.setdefault(file.words[entry], {})
        variants[spelled] = min(costs[entry], variants.get(spelled, costs[entry]))
    return table


def match_case(vocabulary: Iterable[str], table: Pronunciations, source: str) -> Pronunciations:
    """Adds the words that the table has only in another case."""
    missing = [word for word in vocabulary if word not in table]
    by_case = CaseMatcher(table if missing else (), casing_language(missing))
    matched = {word: table[twin] for word in missing if (twin := by_case.get(word))}
    if matched:
        log.info(f"{source}: {len(matched):,} words were matched in another letter case: {examples(matched)}.")
    return table | matched


def lexicon_for(
    vocabulary: Sequence[str], table: Mapping[str, Mapping[tuple[int, ...], float]], left_out: Collection[str] = ()
) -> LexiconArrays:
    """Word w of the vocabulary gets the label 1 + w."""
    words = []
    costs = []
    lengths = [0]
    phones: list[int] = []
    for label, word in enumerate(vocabulary, 1):
        for spelled, cost in table[word].items() if word in table and word not in left_out else ():
            words.append(label)
            costs.append(cost)
            lengths.append(len(spelled))
            phones += spelled
    has_pauses = CostWithPauses in set(map(type, costs))
    return LexiconArrays(
        np.array(words, np.int32),
        np.array(costs, np.float32),
        np.cumsum(lengths, dtype=np.int32),
        np.array(phones, np.int32),
        np.array([getattr(cost, "pauses", (0, 0)) for cost in costs], np.float32) if has_pauses else None,
    )


class AddedEntries(NamedTuple):
    phrases: list[list[str]]  # The tokens of each line that has no phones
    lexicon: LexiconFile | None
