"""Word and character error rates."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import astuple, dataclass, replace
from itertools import chain
from typing import Any

from kaldialign import align, edit_distance

from lvwfst.casing import NOT_TURKISH, casing_language, comparable
from lvwfst.evaluate.edit_distance import Piece, character_errors, short_pieces
from lvwfst.evaluate.references import Transcripts, transcripts_of
from lvwfst.evaluate.spoken_forms import SpokenForms
from lvwfst.formats.biasing import BiasedWords, Biasing, biased_words
from lvwfst.problems import Error, examples, log, option
from lvwfst.text.languages import ENGLISH, language_name
from lvwfst.writing import UNSPACED, has_unspaced

# On average, the words of a script without spaces are shorter than this.
_MOST_UNSPACED_LETTERS = 5


@dataclass(frozen=True)
class Errors:
    """Word errors. Two of these can be added.

    Attributes:
        words: Of the references.
        substitutions, deletions, insertions: The errors of each kind.
        utterances, wrong_utterances: How many there are, and how many have any error.
        biased_words, biased_errors: If `score` was given `biasing`, those of the words on the lists. Otherwise None.
        characters, character_errors: If `score` was given `cer`, those of the references, without spaces, and their
            errors. Otherwise None.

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
    biased_words: int | None = None
    biased_errors: int | None = None
    characters: int | None = None
    character_errors: int | None = None

    def __add__(self, other: "Errors") -> "Errors":
        pairs = zip(astuple(self), astuple(other), strict=True)
        return Errors(*(mine if theirs is None else theirs + (mine or 0) for mine, theirs in pairs))

    @property
    def errors(self) -> int:
        """Of all three kinds."""
        return self.substitutions + self.deletions + self.insertions

    @property
    def wer(self) -> float:
        """The word error rate, in per cent."""
        return 100 * self.errors / max(self.words, 1)

    @property
    def cer(self) -> float | None:
        """The character error rate, in per cent. Spaces do not count."""
        return None if self.characters is None else 100 * (self.character_errors or 0) / max(self.characters, 1)

    @property
    def b_wer(self) -> float | None:
        """The error rate of the words on the biasing lists, in per cent. An inserted word counts if it is listed."""
        return None if self.biased_words is None else 100 * (self.biased_errors or 0) / max(self.biased_words, 1)

    @property
    def u_wer(self) -> float | None:
        """The error rate of all other words, in per cent."""
        if self.biased_words is None:
            return None
        return 100 * (self.errors - (self.biased_errors or 0)) / max(self.words - self.biased_words, 1)

    def to_dict(self) -> dict[str, Any]:
        """The object that `lvwfst score` prints as JSON.

        Example:
            >>> import lvwfst
            >>> lvwfst.score(["lights on"], ["lights off"]).to_dict()["substitutions"]
            1
        """
        rates = {name: getattr(self, name) for name in ("wer", "cer", "b_wer", "u_wer")}
        counts = {name: count for name, count in vars(self).items() if count is not None}
        return (
            {name: round(rate, 4) for name, rate in rates.items() if rate is not None}
            | {"errors": self.errors}
            | counts
        )

    def __repr__(self) -> str:
        kinds = f"{self.substitutions:,} substituted, {self.deletions:,} deleted, {self.insertions:,} inserted"
        total = f"WER {self.wer:.2f}% ({self.errors:,} errors in {self.words:,} words: {kinds})"
        if self.characters is not None:
            total += f"\nCER {self.cer:.2f}% ({self.character_errors:,} errors in {self.characters:,} characters)"
        if self.biased_words is None:
            return total
        errors, words = self.biased_errors or 0, self.biased_words
        return (
            f"{total}\nU-WER {self.u_wer:.2f}% ({self.errors - errors:,} errors in {self.words - words:,} words)"
            f"\nB-WER {self.b_wer:.2f}% ({errors:,} errors in {words:,} words)"
        )


def count_errors(reference: Sequence[str], hypothesis: Sequence[str], case_sensitive: bool = False) -> Errors:
    if not case_sensitive:
        reference, hypothesis = comparable(reference, hypothesis)
    return _counted(short_pieces(reference, hypothesis))


def _counted(pieces: Sequence[Piece]) -> Errors:
    """`pieces` are those of one utterance."""
    found = [edit_distance(said, heard) if said else {"sub": 0, "del": 0, "ins": len(heard)} for said, heard in pieces]
    substituted, deleted, inserted = (sum(piece[kind] for piece in found) for kind in ("sub", "del", "ins"))
    words = sum(len(said) for said, _ in pieces)
    return Errors(words, substituted, deleted, inserted, 1, int(substituted + deleted + inserted > 0))


def _with_biased(errors: Errors, pieces: Sequence[Piece], listed: Set[str]) -> Errors:
    """Le et al. (2021): a substitution or deletion goes by the word that was said, and an insertion by its own."""
    words = wrong = 0
    for reference, hypothesis in pieces:
        pairs = align(reference, hypothesis, "") if reference else [("", word) for word in hypothesis]
        words += sum(word in listed for word in reference)
        wrong += sum((said or heard) in listed for said, heard in pairs if said != heard)
    return replace(errors, biased_words=words, biased_errors=wrong)


def _with_characters(errors: Errors, reference: Sequence[str], hypothesis: Sequence[str]) -> Errors:
    said, heard = "".join(reference), "".join(hypothesis)
    return replace(errors, characters=len(said), character_errors=character_errors(said, heard))


def _warn_if_unspaced(references: Mapping[str, Sequence[str]]) -> None:
    text = "".join(chain.from_iterable(references.values()))
    if has_unspaced(text) and len(UNSPACED.findall(text)) > _MOST_UNSPACED_LETTERS * sum(map(len, references.values())):
        log.warning(
            "The references have no spaces between their words, so whole phrases count as words. "
            f"Add {option('cer', True)} for the character error rate."
        )


def _lists_for(references: Mapping[str, object], biasing: Biasing, encoding: str | None) -> BiasedWords:
    lists = biased_words(biasing, encoding)
    if missing := [key for key in references if lists(key) is None]:
        raise Error(f"{option('biasing')} has no list for {len(missing):,} utterances: {examples(missing)}. Add them.")
    return lists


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
    reference: Transcripts,
    hypotheses: Transcripts,
    *,
    biasing: Biasing | None = None,
    case_sensitive: bool = False,
    normalize: bool = False,
    language: str | None = None,
    cer: bool = False,
    encoding: str | None = None,
) -> Errors:
    """Counts word errors. A reference without a hypothesis counts as deleted, with a warning.

    Args:
        reference, hypotheses: Each is a dict by id, or a list, of texts, of lists of words or of results. In a list, a
            result brings its own id, and any other has its place as one. Or it is a file of Kaldi text, trn or JSON
            lines, or a Kaldi data folder.
        biasing: Adds B-WER and U-WER. It is the hotwords of all utterances, or a dict of them by id, or a file: of
            hotwords, or with an id and tab-separated columns on each line, of which the last is a JSON list.
        case_sensitive: Whether a difference in letter case is an error.
        normalize: Whether to compare spoken forms, in which punctuation is gone and 25 is twenty five.
        language: As for `lvwfst.normalize`. It also sets the rules of letter case, which the words otherwise tell.
        cer: Adds the character error rate, in which spaces do not count.
        encoding: That of files which are not UTF-8.

    Raises:
        Error: The references hold no words, or share no id with the hypotheses.

    Example:
        >>> import lvwfst
        >>> lvwfst.score({"u1": "a b"}, {"u1": "a c"})
        WER 50.00% (1 errors in 2 words: 1 substituted, 0 deleted, 0 inserted)
        >>> lvwfst.score(["It's $25."], ["it's twenty-five dollars"], normalize=True, cer=True).cer
        0.0
    """
    name = language_name(language)
    references, found = (
        transcripts_of(reference, "reference", encoding),
        transcripts_of(hypotheses, "hypotheses", encoding),
    )
    check_ids(references, found)
    if not cer:
        _warn_if_unspaced(references)
    casing = name or casing_language(chain(*references.values(), *found.values())) or NOT_TURKISH
    lists = None if biasing is None else _lists_for(references, biasing, encoding)
    spoken = SpokenForms(ENGLISH if language is None else name) if normalize else None
    total = Errors()
    for key, said in references.items():
        heard, listed = found.get(key, []), list(lists(key) or ()) if lists else []
        if spoken:
            said, heard = spoken.of_both(said, heard)
            listed = [word for written in listed for word in spoken.of_word(written)]
        if not case_sensitive:
            said, heard = comparable(said, heard, casing)
            listed = comparable(listed, said + heard, casing)[0] if listed else listed
        pieces = short_pieces(said, heard)
        errors = _with_biased(_counted(pieces), pieces, set(listed)) if lists else _counted(pieces)
        total += _with_characters(errors, said, heard) if cer else errors
    if not total.words:
        raise Error(
            f"The references hold only punctuation, so there is no error rate. Leave out {option('normalize')}."
        )
    if lists and not total.biased_words:
        log.warning("No word of the references is on its biasing list, so B-WER counts only insertions.")
    return total
