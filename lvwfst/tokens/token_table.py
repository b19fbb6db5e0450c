"""Tokens one a line: alone, or each with its column, its count as in fairseq, or its SentencePiece score."""

import re
from itertools import islice, pairwise
from pathlib import Path

from lvwfst.base.problems import Error, StrPath, log
from lvwfst.formats.fst.symbols import table_lines
from lvwfst.tokens.alphabet import is_alphabet, read_alphabet
from lvwfst.tokens.schemes.catalog import recognized_scheme
from lvwfst.tokens.schemes.characters import UnseparatedCharacters
from lvwfst.tokens.token_set import MAX_TOKENS, TokenSet, checked_tokens

# fairseq leaves these out of its dictionaries, and uses the first as the blank.
FAIRSEQ_SPECIALS = ["<s>", "<pad>", "</s>", "<unk>"]
_AUXILIARY = re.compile(r"#\d+")
_WHOLE = re.compile(r"[0-9]{1,18}")
_SCORE = re.compile(r"-?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?")
# A line's number and its fields
Rows = list[tuple[int, list[str]]]


def _second_fields(rows: Rows, pattern: re.Pattern[str]) -> list[str]:
    """Empty unless every line has two fields, the second of this pattern."""
    fits = all(len(fields) == 2 and pattern.fullmatch(fields[1]) for _, fields in rows)
    return [fields[1] for _, fields in rows] if fits else []


def _have_scores(rows: Rows) -> bool:
    scores = _second_fields(rows, _SCORE)
    return any(score[0] == "-" for score in scores) and max(map(float, scores)) <= 0


def _have_counts(path: StrPath, rows: Rows) -> bool:
    """Counts fall from line to line, or stand in a file with fairseq's name. Faulty column numbers are no counts."""
    counts = list(map(int, _second_fields(rows, _WHOLE)))
    if not counts or not counts[0] or any(fields[0] in FAIRSEQ_SPECIALS for _, fields in rows):
        return False
    are_columns = sorted(counts) == list(range(min(counts), min(counts) + len(counts)))
    are_falling, are_rising = (all(a >= b for a, b in pairwise(run)) for run in (counts, counts[::-1]))
    return not are_columns and (are_falling or (Path(path).name.startswith("dict.") and not are_rising))


def _numbered(path: StrPath, rows: Rows) -> dict[str, int]:
    columns: dict[str, int] = {}
    for number, fields in rows:
        # A number on its own belongs to the space character.
        token = fields[0] if len(fields) > 1 else " "
        if len(fields) > 2 or not _WHOLE.fullmatch(fields[-1]) or token in columns:
            raise Error(f"{path}:{number}: expected a new token and its column number. Mend the line.")
        if not _AUXILIARY.fullmatch(token):
            columns[token] = int(fields[-1])
    return columns


def read_token_table(path: StrPath) -> TokenSet:
    # So many are enough for `checked_tokens` to refuse.
    lines = list(islice(table_lines(path, verbatim=True), 2 * MAX_TOKENS))
    if is_alphabet(path, texts := [line for _, line, _ in lines]):
        return read_alphabet(path, texts)
    rows = [(number, fields) for number, _, fields in lines if fields]
    if all(len(fields) == 1 for _, fields in rows):
        # A line of one space is the space character. After the last token it may be stray, so it must be needed.
        lacks_spaces = recognized_scheme([fields[0] for _, fields in rows]) == UnseparatedCharacters.name
        last = rows[-1][0] + lacks_spaces if rows else 0
        spaces = [(number, [line]) for number, line, _ in lines if line == " " and number <= last]
        rows = sorted(rows + spaces[:1])
        if rows and rows[-1][0] - rows[0][0] >= len(rows):
            raise Error(f"{path}: a blank line stands among the tokens. Write each token with its column number.")
    elif _have_counts(path, rows):
        log.info(f"{path}: read as a fairseq dictionary, with {', '.join(FAIRSEQ_SPECIALS)} before its tokens.")
        return TokenSet(str(path), checked_tokens(path, FAIRSEQ_SPECIALS + [fields[0] for _, fields in rows]), blank=0)
    elif not _have_scores(rows):
        return TokenSet(str(path), checked_tokens(path, _numbered(path, rows)))
    return TokenSet(str(path), checked_tokens(path, [fields[0] for _, fields in rows]))
