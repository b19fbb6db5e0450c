"""A model's labels, read by pyctcdecode's rules."""

import json
import re
from collections import Counter
from collections.abc import Iterable

from lvwfst.base.problems import OptionError, StrPath, examples
from lvwfst.tokens.token_set import checked_tokens

# transformers imports some of these.
BPE_TOKEN = "▁"
UNK_TOKEN = "⁇"
UNK_BPE_TOKEN = BPE_TOKEN + UNK_TOKEN + BPE_TOKEN
SPECIAL_TOKEN_PTN = re.compile(r"[<\[].+[>\]]$")
BLANK_TOKEN_PTN = re.compile(r"[<\[]pad[>\]]$", re.IGNORECASE)
UNK_TOKEN_PTN = re.compile(r"[<\[]unk[>\]]$", re.IGNORECASE)


def _with_start_mark(label: str) -> str:
    """From BERT's way, which marks the pieces that continue a word, to SentencePiece's, which marks the others."""
    if label.startswith("##"):
        return label.removeprefix("##")
    starts_no_word = label in ("", BPE_TOKEN, UNK_BPE_TOKEN) or SPECIAL_TOKEN_PTN.match(label)
    return label if starts_no_word else BPE_TOKEN + label


def _with_fallback(labels: list[str], wanted: str, fallback: str) -> list[str]:
    """Where no label is `wanted`, the one that is named `fallback` becomes that."""
    return labels if wanted in labels else [wanted if label == fallback else label for label in labels]


class Alphabet:
    """What each column of the logits writes. Get one from `build_alphabet`.

    Example:
        >>> from lvwfst.compat.pyctcdecode import Alphabet
        >>> alphabet = Alphabet.build_alphabet(["[PAD]", "[UNK]", "cat", "##s"])
        >>> alphabet.labels, alphabet.is_bpe
        (['', '▁⁇▁', '▁cat', 's'], True)
        >>> Alphabet.loads(alphabet.dumps()).labels == alphabet.labels
        True
    """

    def __init__(self, labels: Iterable[str], is_bpe: bool, blank_is_pad: bool = False) -> None:
        self._labels = list(labels)
        self._is_bpe = is_bpe
        # A <pad> is only taken for the blank. NeMo's models may have one, and their true blank after all the labels.
        self.blank_is_pad = blank_is_pad

    @property
    def labels(self) -> list[str]:
        """By column. The blank is "". A space parts words, or among word pieces ▁ starts one."""
        return self._labels.copy()

    @property
    def is_bpe(self) -> bool:
        """Whether the labels are word pieces."""
        return self._is_bpe

    @classmethod
    def build_alphabet(cls, labels: Iterable[str]) -> "Alphabet":
        """Reads a model's `labels`, which are in column order. Raises a `ValueError` if one is there twice."""
        given = list(labels) if isinstance(labels, Iterable) else labels
        checked_tokens("labels", given, "labels")
        if repeated := [label for label, count in Counter(given).items() if count > 1]:
            raise OptionError(f"labels: {examples(repeated)} is there twice. Give each column a label of its own.")
        is_bpe = any(label.startswith((BPE_TOKEN, "##")) for label in given)
        if is_bpe and (spaced := [label for label in given if " " in label]):
            raise OptionError(f"labels: {examples(spaced)} has a space, but ▁ or ## marks word pieces. Use one way.")

        marks_continuations = any(label.startswith("##") for label in given)
        marked = list(map(_with_start_mark, given)) if marks_continuations else given
        read = ["" if BLANK_TOKEN_PTN.match(label) else label for label in marked]
        blank_is_pad = "" in read and "" not in marked
        if not is_bpe:
            read = _with_fallback(read, " ", "|")
            read = _with_fallback(read, "", "_")
        unknown = UNK_BPE_TOKEN if is_bpe else UNK_TOKEN
        read = [unknown if UNK_TOKEN_PTN.match(label) else label for label in read]
        return cls(read if "" in read else [*read, ""], is_bpe, blank_is_pad)

    def dumps(self) -> str:
        """The text of an alphabet.json."""
        return json.dumps({"labels": self._labels, "is_bpe": self._is_bpe})

    @classmethod
    def loads(cls, s: str) -> "Alphabet":
        """Reads `s`, the text of an alphabet.json. Raises a `ValueError` if it is none."""
        return stated_alphabet("the alphabet", json.loads(s))


def stated_alphabet(source: StrPath, stated: object) -> Alphabet:
    """From the content of an alphabet.json, whose labels have been read by those rules already."""
    if not (isinstance(stated, dict) and stated.keys() == {"labels", "is_bpe"}):
        raise OptionError(f'{source}: expected an object of "labels" and "is_bpe", and no more. Save it again.')
    labels, is_bpe = stated["labels"], stated["is_bpe"]
    if not (isinstance(labels, list) and "" in labels and isinstance(is_bpe, bool)):
        raise OptionError(f'{source}: "labels" must be a list that has the blank, "", and "is_bpe" true or false.')
    checked_tokens(source, labels)
    return Alphabet(labels, is_bpe)
