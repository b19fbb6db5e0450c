"""The alphabet.txt of DeepSpeech and Coqui STT: a label a line, with comments. The blank follows the last label."""

import re
from collections.abc import Sequence
from pathlib import Path

from lvwfst.base.problems import Error, StrPath, log
from lvwfst.tokens.blank import BLANK_NAMES
from lvwfst.tokens.token_set import TokenSet, checked_tokens

_ESCAPED_SIGN = "\\#"
# Other lists have tokens that start with the sign too: # itself, ##ing and #0.
_SURE_COMMENT = re.compile(r"#+[ \t]+[^\d\s].*")
_COMMENT_AMONG_LETTERS = re.compile(r"#[^#\d].*")


def is_alphabet(path: StrPath, lines: Sequence[str]) -> bool:
    """Whether a list of tokens has comments or an escaped #, or else has this format's name and no blank."""
    labels = [line.strip(" \t") for line in lines if not line.startswith("#")]
    if any(" " in label or "\t" in label for label in labels):
        return False
    are_letters = all(len(label) <= 1 or label == _ESCAPED_SIGN for label in labels)
    if any(map((_COMMENT_AMONG_LETTERS if are_letters else _SURE_COMMENT).fullmatch, lines)):
        return True
    return are_letters and (_ESCAPED_SIGN in labels or "alphabet" in Path(path).name.lower())


def read_alphabet(path: StrPath, lines: Sequence[str]) -> TokenSet:
    """Empty lines are passed over, as Coqui does."""
    numbered = {number: line for number, line in enumerate(lines, 1) if not line.startswith("#")}
    labels = {number: line.strip(" \t") or " " for number, line in numbered.items() if line}
    last = max((number for number, label in labels.items() if label != " "), default=0)
    spaces = [number for number, label in labels.items() if label == " "]
    empty = [number for number, line in numbered.items() if not line and number < last]
    if empty and not spaces:
        raise Error(
            f"{path}:{empty[0]}: the line is empty, and no label is the space. "
            "If an editor has trimmed the space, put it back. Otherwise remove the line."
        )
    for number in spaces[1:]:
        if number < last:
            raise Error(f"{path}:{number}: line {spaces[0]} is the space already. Remove the one that is no label.")
        del labels[number]
    tokens = checked_tokens(path, ["#" if label == _ESCAPED_SIGN else label for label in labels.values()])
    if any(token.casefold() in BLANK_NAMES for token in tokens):
        return TokenSet(str(path), tokens)
    log.info(f"{path}: read as DeepSpeech's alphabet, with the blank after its {len(tokens):,} labels.")
    return TokenSet(str(path), tokens, blank=len(tokens))
