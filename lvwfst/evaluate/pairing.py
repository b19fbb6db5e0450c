"""Finds the hypothesis of each reference: by id, by time, or by line."""

import os
from collections.abc import Collection, Iterable, Mapping
from itertools import chain
from typing import NamedTuple

from lvwfst.base.problems import Error, OptionError, examples, log, option
from lvwfst.corpus.references import Transcripts, transcripts_of, with_ids_as_in
from lvwfst.evaluate.time_pairing import paired_by_time
from lvwfst.formats.transcripts.files import TEXT, TRN, TranscriptFile
from lvwfst.formats.transcripts.ids import look_like_ids, start_with_ids

_ById = dict[str, list[str]]
# A file, or what a program has given
_Side = TranscriptFile | _ById


class Paired(NamedTuple):
    """Each reference is scored against the hypothesis with its id, or against no words if there is none."""

    references: _ById
    hypotheses: _ById
    are_plain_lines: bool = False


def paired(reference: Transcripts, hypotheses: Transcripts, ids: bool | None, join_lines: bool) -> Paired:
    """The arguments are those of `score`."""
    if ids and join_lines:
        raise OptionError(f"{option('join_lines', True)} is for lines without ids. Leave out {option('ids', True)}.")
    said = _side(reference, "reference")
    heard = _side(hypotheses, "hypotheses")
    if join_lines:
        ours, theirs = (list(chain.from_iterable(_lines(side).values())) for side in (said, heard))
        return Paired({"1": ours}, {"1": theirs}, are_plain_lines=True)
    if not (_have_ids(said, heard) if ids is None else ids):
        return _paired_by_line(said, heard)
    if isinstance(said, TranscriptFile) and isinstance(heard, TranscriptFile) and said.has_times and heard.has_times:
        references, found, missing, extra = paired_by_time(said, heard)
        if extra and len(missing) == len(said.channels()):
            raise _nothing_shared("recording and channel", missing, extra)
        _warn_of_unpaired(missing, extra, "channels")
        return Paired(references, found)
    is_text = any(isinstance(side, TranscriptFile) and side.format == TEXT for side in (said, heard))
    hint = f", or if the lines have no ids, add {option('ids', False)}" if is_text else ""
    references, found = (side.by_id(hint) if isinstance(side, TranscriptFile) else side for side in (said, heard))
    found = with_ids_as_in(found, references)
    references = with_ids_as_in(references, found)
    check_ids(references, found, hint)
    return Paired(references, found)


def _side(transcripts: Transcripts, keyword: str) -> _Side:
    if isinstance(transcripts, str | os.PathLike):
        return TranscriptFile.read(transcripts)
    return transcripts_of(transcripts, keyword)


def _have_ids(said: _Side, heard: _Side) -> bool:
    files = [side for side in (said, heard) if isinstance(side, TranscriptFile)]
    if not files or any(file.format != TEXT or os.path.basename(file.path) == "text" for file in files):
        return True
    if any(file.shows_ids() for file in files):
        return True
    for side in (said, heard):
        if isinstance(side, dict):
            # A list has its places as ids.
            return list(side) != list(map(str, range(len(side))))
    rows = [[line.split() for _, line in file.lines] for file in files]
    answer = start_with_ids(*rows)
    if answer is None:
        raise Error(
            f"{files[0].path}: what its lines start with, {examples((row[0] for row in rows[0]), 3)}, may be "
            f"ids or words. Say which with {option('ids', True)} or {option('ids', False)}."
        )
    return answer


def _lines(side: _Side) -> dict[int, list[str]]:
    """The words of each line that is not blank, by its number. Utterances with ids count as lines too."""
    if isinstance(side, TranscriptFile):
        # A plain line may end in a remark in brackets.
        if side.format == TEXT or (side.format == TRN and not look_like_ids(side.by_id())):
            return {number: line.split() for number, line in side.lines}
        side = side.by_id()
    return dict(enumerate(side.values(), 1))


def _paired_by_line(said: _Side, heard: _Side) -> Paired:
    """A blank line is either an utterance with no words, or nothing at all, as it is to jiwer's command."""
    ours = _lines(said)
    theirs = _lines(heard)
    lengths = [side.length if isinstance(side, TranscriptFile) else len(side) for side in (said, heard)]
    pairings = []
    if len(ours) == len(theirs):
        pairings.append(dict(zip(ours, theirs, strict=True)))
    if max(chain(ours, theirs), default=0) <= min(lengths) and ours.keys() != theirs.keys():
        pairings.append({number: number for number in sorted(ours.keys() | theirs.keys())})
    if not pairings:
        raise Error(
            f"The references have {len(ours):,} lines and the hypotheses {len(theirs):,}, with no ids to pair them by. "
            f"Give each utterance a line in both, or score each side as one text with {option('join_lines', True)}."
        )

    def shared_words(pairing: dict[int, int]) -> int:
        pairs = ((ours.get(own, ()), theirs.get(other, ())) for own, other in pairing.items())
        return sum(len(set(map(str.lower, own)).intersection(map(str.lower, other))) for own, other in pairs)

    pairing = max(pairings, key=shared_words) if len(pairings) > 1 else pairings[0]
    references = {str(own): ours.get(own, []) for own in pairing}
    found = {str(own): theirs.get(other, []) for own, other in pairing.items()}
    return Paired(references, found, are_plain_lines=True)


def require_words(count: int) -> None:
    """`count` is that of the references, as they were compared."""
    if not count:
        raise Error("The references hold no words, so there is no error rate. Write 'id word word ...' on each line.")


def _nothing_shared(what: str, ours: Iterable[str], theirs: Iterable[str], hint: str = "") -> Error:
    return Error(
        f"The references and hypotheses share no {what}: one has {examples(ours, 2)} and the other "
        f"{examples(theirs, 2) or 'none'}. Give the references of the same utterances{hint}."
    )


def _warn_of_unpaired(missing: Collection[str], extra: Collection[str], what: str) -> None:
    if missing:
        log.warning(f"{len(missing):,} {what} have no hypothesis, and count as deleted: {examples(missing)}.")
    if extra:
        log.warning(f"{len(extra):,} hypotheses have no reference, and were left out: {examples(extra)}.")


def check_ids(references: _ById, hypotheses: Mapping[str, object], hint: str = "") -> None:
    """Refuses sides that share no id, and warns of utterances that are on one side only."""
    if references and references.keys().isdisjoint(hypotheses):
        raise _nothing_shared("id", references, hypotheses, hint)
    missing = [key for key in references if key not in hypotheses]
    _warn_of_unpaired(missing, [key for key in hypotheses if key not in references], "utterances")
