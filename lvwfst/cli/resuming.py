"""Reads back an output that has no journal: one that lacks failed utterances, or is cut off."""

import json
import re
from collections.abc import Sequence
from itertools import groupby

from lvwfst.cli.destination import not_this_run
from lvwfst.cli.results import SUBTITLES
from lvwfst.problems import file_errors

_CTM = re.compile(r"\S+ 1 \d+\.\d\d \d+\.\d\d \S.*\n")


def _id_of(line: str, format: str, ranked: bool) -> str:
    if format == "json":
        return str(json.loads(line)["id"])
    if line.startswith('{"') or bool(_CTM.fullmatch(line)) != (format == "ctm"):
        raise ValueError
    key = line.split()[-1][1:-1] if format == "trn" else line.split()[0]
    return key.rpartition("-")[0] if ranked and format != "ctm" else key


def finished_texts(output: str, format: str, ranked: bool, ids: Sequence[str]) -> dict[str, str]:
    """The lines of each utterance that surely has them all."""
    if format in SUBTITLES:
        return {}
    with file_errors(output), open(output, "rb") as file:
        lines = (line.decode() for line in file if line.endswith(b"\n"))
        try:
            texts = {key: "".join(group) for key, group in groupby(lines, lambda line: _id_of(line, format, ranked))}
        except (LookupError, RecursionError, TypeError, ValueError):
            raise not_this_run(output) from None
    if not texts.keys() <= set(ids):
        raise not_this_run(output)
    # Where an utterance takes several lines, the last one may lack some.
    if texts and (format == "ctm" or (ranked and format != "json")):
        texts.popitem()
    return texts
