"""Lists the utterances that a program gives: paths, arrays, or the bytes of recordings."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from lvwfst.audio.channels import Channel
from lvwfst.audio.given import given_bytes, is_bytes
from lvwfst.base.problems import Error, StrPath, wrong_type
from lvwfst.corpus.listing import list_inputs
from lvwfst.corpus.utterances import Input

# A path; a file or its bytes; frame scores or samples; or samples and their rate
OneInput = StrPath | IO[bytes] | ArrayLike | tuple[ArrayLike, int] | Input
Speech = OneInput | Iterable[OneInput] | Mapping[str, OneInput]


def _has_rate(item: object) -> bool:
    return isinstance(item, tuple) and len(item) == 2 and isinstance(item[1], Integral)


def _is_one(item: Any) -> bool:
    """An array of three axes is a batch of scores."""
    is_named = isinstance(item, str | os.PathLike | Input)
    return is_named or is_bytes(item) or _has_rate(item) or getattr(item, "ndim", 3) < 3


def _in_memory(item: Any, name: str, sample_rate: int | None, channel: Channel | None) -> Input:
    array, rate = item if _has_rate(item) else (item, sample_rate)
    if is_bytes(array):
        data = given_bytes(array, name)
        return Input(name, "audio", name, name, keeps=data, sample_rate=rate or 0, channel=channel)
    array = np.asarray(array) if isinstance(array, memoryview) else array
    if not isinstance(array, list) and not hasattr(array, "__array__"):
        raise wrong_type("inputs", array, "paths, arrays of frame scores, or tuples of samples and their rate")
    if rate is None and getattr(array, "ndim", 2) == 1 and len(array):
        raise Error(f"{name}: samples need their rate. Give `sample_rate`, or a tuple of the samples and their rate.")
    kind = "scores" if rate is None else "samples"
    return Input(name, kind, name, name, array=array, sample_rate=rate or 0, channel=channel)


def inputs_of(
    speech: Speech, sample_rate: int | None, allow_pipes: bool, keeps_streams: bool = False, channel: int | None = None
) -> list[Input]:
    """An array in a list gets its place there as its id."""

    def inputs_in(item: Any, name: str) -> Sequence[Input]:
        if isinstance(item, str | os.PathLike):
            return list_inputs([item], allow_pipes, keeps_streams and not isinstance(speech, Mapping), channel)
        return [item if isinstance(item, Input) else _in_memory(item, name, sample_rate, Channel.of(channel))]

    if isinstance(speech, Mapping):
        inputs = []
        for name, item in speech.items():
            found = inputs_in(item, str(name))
            if len(found) != 1:
                raise Error(f"{name}: {item} holds {len(found):,} utterances for this one id. Give it in a list.")
            inputs.append(replace(found[0], id=str(name)))
        return inputs
    items = [speech] if _is_one(speech) or not isinstance(speech, Iterable) else speech
    return [one for place, item in enumerate(items) for one in inputs_in(item, str(place))]
