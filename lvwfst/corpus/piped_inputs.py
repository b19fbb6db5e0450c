"""The utterances of an archive that can be read only once: from a pipe, a FIFO or gzip."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lvwfst.audio.channels import Channel
from lvwfst.base.files.compression import GZIP_MAGIC
from lvwfst.base.files.drafts import LastingScratch
from lvwfst.base.problems import Error, file_errors
from lvwfst.corpus import score_files
from lvwfst.corpus.utterances import Input
from lvwfst.formats.kaldi.specifiers import OpenFifo, open_stream
from lvwfst.formats.transcripts import as_id


def stream_inputs(archive: Input) -> Iterator[Input]:
    """Damage is reported in its turn, and ends the stream."""
    name = archive.origin
    count = 0
    try:
        with open_stream(archive.source, archive.keeps) as stream:
            for key, entry in score_files.ark_entries(name, stream):
                count += 1
                if isinstance(entry, bytes):
                    yield Input(as_id(key), "audio", name, as_id(key), keeps=entry, channel=archive.channel)
                else:
                    yield Input(as_id(key), "scores", name, name, array=entry)
        if not count:
            raise Error(f"{name}: no utterances came. Check the program that writes the archive.")
    except Error as error:
        yield Input(as_id(os.path.basename(name)), "damaged", name, name, problem=str(error))


def unpacked(inputs: Sequence[Input]) -> Iterator[Input]:
    """Opens each stream in its turn, so that only a few of its utterances are in memory at a time."""
    origins = {one.id: one.origin for one in inputs if one.kind != "stream"}
    for one in inputs:
        if one.kind != "stream":
            yield one
            continue
        for inner in stream_inputs(one):
            if inner.kind != "damaged" and inner.id in origins:
                problem = f"{inner.id}: {inner.source} repeats this id of {origins[inner.id]}. Rename one."
                inner = replace(inner, kind="damaged", array=None, problem=problem)
            origins.setdefault(inner.id, inner.source)
            yield inner


def spooled(inputs: Iterable[Input]) -> Iterator[Input]:
    """For work that must know all its utterances first. Each one waits in a temporary file."""
    folder = LastingScratch()
    for number, one in enumerate(inputs):
        if one.kind == "scores":
            with file_errors(path := os.path.join(folder.path, f"{number}.npy"), "write"):
                np.save(path, one.array)
            one = replace(one, kind="npy", source=path, array=None, keeps=folder)
        elif one.kind == "audio":
            with file_errors(path := os.path.join(folder.path, str(number)), "write"):
                Path(path).write_bytes(one.keeps)
            one = replace(one, source=path, keeps=folder)
        yield one


def fifo_input(path: Path, channel: Channel | None) -> Input:
    """Only its first bytes tell an archive from audio, and they can be read only once."""
    name = str(path)
    with file_errors(path):
        pipe = open(path, "rb")  # noqa: SIM115
        head = pipe.read(score_files.ARCHIVE_HEAD_BYTES)
        if head.startswith(GZIP_MAGIC) or score_files.starts_archive(head):
            return Input(name, "stream", name, name, keeps=OpenFifo(head, pipe), channel=channel)
        with pipe:
            return Input(as_id(path.stem), "audio", name, name, keeps=head + pipe.read(), channel=channel)
