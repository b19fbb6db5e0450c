"""Word error rates."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Any

from kaldialign import edit_distance

from lvwfst.evaluate.references import Transcripts, transcripts_of
from lvwfst.problems import Error, examples, log


@dataclass(frozen=True)
class Errors:
    """Word errors. Two of these can be added.

    Attributes:
        words: Of the references.
        substitutions, deletions, insertions: The errors of each kind.
        utterances, wrong_utterances: How many there are, and how many have any error.

    Example:
        >>> import lvwfst
        >>> found = lvwfst.score(["lights on", "next train"], ["lights", "next train"])
        >>> found.wer, found.errors, found.deletions, found.wrong_utterances
        (25.0, 1, 1, 1)
    """

    words: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0
    utterances: int = 0
    wrong_utterances: int = 0

    def __add__(self, other: "Errors") -> "Errors":
        return Errors(*(mine + theirs for mine, theirs in zip(astuple(self), astuple(other), strict=True)))

    @property
    def errors(self) -> int:
        """Of all three kinds."""
        return self.substitutions + self.deletions + self.insertions

    @property
    def wer(self) -> float:
        """The word error rate, in per cent."""
        return 100 * self.errors / max(self.words, 1)

    def to_dict(self) -> dict[str, Any]:
        """The object that `lvwfst score` prints as JSON.

        Example:
            >>> import lvwfst
            >>> lvwfst.score(["lights on"], ["lights off"]).to_dict()["substitutions"]
            1
        """
        return {"wer": round(self.wer, 4), "errors": self.errors, **vars(self)}

    def __repr__(self) -> str:
        kinds = f"{self.substitutions:,} substituted, {self.deletions:,} deleted, {self.insertions:,} inserted"
        return f"WER {self.wer:.2f}% ({self.errors:,} errors in {self.words:,} words: {kinds})"


def count_errors(reference: Sequence[str], hypothesis: Sequence[str], case_sensitive: bool = False) -> Errors:
    if not case_sensitive:
        reference, hypothesis = ([word.casefold() for word in words] for words in (reference, hypothesis))
    if not reference:
        return Errors(0, 0, 0, len(hypothesis), 1, int(len(hypothesis) > 0))
    found = edit_distance(reference, hypothesis)
    return Errors(len(reference), found["sub"], found["del"], found["ins"], 1, int(found["total"] > 0))


def check_ids(references: Mapping[str, Sequence[str]], hypotheses: Mapping[str, object]) -> None:
    if not any(references.values()):
        raise Error("The references hold no words, so there is no error rate. Write 'id word word ...' on each line.")
    if not references.keys() & hypotheses.keys():
        raise Error(
            f"The references and hypotheses share no id: one has {examples(references, 2)} and the other "
            f"{examples(hypotheses, 2) or 'none'}. Give the references of the same utterances."
        )
    if missing := [key for key in references if key not in hypotheses]:
        log.warning(f"{len(missing):,} utterances have no hypothesis, and count as deleted: {examples(missing)}.")
    if extra := [key for key in hypotheses if key not in references]:
        log.warning(f"{len(extra):,} hypotheses have no reference, and were left out: {examples(extra)}.")


def score(
    reference: Transcripts, hypotheses: Transcripts, *, case_sensitive: bool = False, encoding: str | None = None
) -> Errors:
    """Counts word errors. A reference without a hypothesis counts as deleted, with a warning.

    Args:
        reference, hypotheses: Each is a dict by id, or a list, of texts, of lists of words or of results. In a list, a
            result brings its own id, and any other has its place as one. Or it is a file of Kaldi text, trn or JSON
            lines, or a Kaldi data folder.
        case_sensitive: Whether a difference in letter case is an error.
        encoding: That of files which are not UTF-8.

    Raises:
        Error: The references hold no words, or share no id with the hypotheses.

    Example:
        >>> import lvwfst
        >>> lvwfst.score({"u1": "a b"}, {"u1": "a c"})
        WER 50.00% (1 errors in 2 words: 1 substituted, 0 deleted, 0 inserted)
    """
    references, found = (
        transcripts_of(reference, "reference", encoding),
        transcripts_of(hypotheses, "hypotheses", encoding),
    )
    check_ids(references, found)
    return sum((count_errors(words, found.get(key, ()), case_sensitive) for key, words in references.items()), Errors())
