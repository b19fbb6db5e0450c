"""Lists the utterances in what a user names: files, folders, Kaldi data folders and tables."""

import os
from collections.abc import Sequence
from pathlib import Path

from lvwfst.audio.channels import Channel
from lvwfst.base.problems import Error, StrPath
from lvwfst.corpus import score_files
from lvwfst.corpus.folders import AUDIO_SUFFIXES, files_to_decode
from lvwfst.corpus.kaldi_data import data_folder_inputs, inputs_in_table, is_data_folder
from lvwfst.corpus.kaldi_tables import InputOptions, archive_inputs, table_inputs
from lvwfst.corpus.piped_inputs import fifo_input, spooled, stream_inputs
from lvwfst.corpus.utterances import Input, with_distinct_ids
from lvwfst.formats.kaldi.specifiers import Specifier, as_file, is_stream, stream_name
from lvwfst.formats.transcripts import as_id


def _kaldi_inputs(kind: str, target: str, options: InputOptions) -> list[Input]:
    """`kind` is ark or scp."""
    if kind == "ark" and is_stream(target):
        return [Input(stream_name(target), "stream", target, stream_name(target), channel=options.channel)]
    if kind == "ark":
        return list(archive_inputs(Path(target), kind, options))
    with as_file(target) as path:
        return inputs_in_table(Path(path), options) if path == target else list(table_inputs(Path(path), options))


def _inputs_of(given: StrPath, options: InputOptions) -> list[Input]:
    if specifier := Specifier.of(given, options.allow_pipes):
        return _kaldi_inputs(*specifier, options)
    path = Path(given)
    name = str(path)
    suffix = Path(path.name.removesuffix(".gz")).suffix.lower()
    if is_data_folder(path):
        return data_folder_inputs(path, options)
    if os.path.isdir(path):
        return [found for file in files_to_decode(path) for found in _inputs_of(file, options)]
    if suffix in (".scp", ".ark"):
        return _kaldi_inputs(suffix[1:], name, options)
    if suffix == ".npz":
        return list(archive_inputs(path, "npz", options))
    if suffix not in (*AUDIO_SUFFIXES, ".npy"):
        if os.path.exists(path) and path.is_fifo():
            return [fifo_input(path, options.channel)]
        if score_files.archive_kind(path):
            return _kaldi_inputs("ark", name, options)
    return [Input(as_id(path.stem), "npy" if suffix == ".npy" else "audio", name, name, channel=options.channel)]


def list_inputs(
    paths: Sequence[StrPath], allow_pipes: bool = False, keeps_streams: bool = False, channel: int | None = None
) -> Sequence[Input]:
    """With `keeps_streams`, an archive that comes through a pipe is left as one input, for `unpacked`."""
    inputs: list[Input] = []
    for path in paths:
        found = _inputs_of(path, InputOptions(allow_pipes, Channel.of(channel)))
        if not found:
            raise Error(f"{path}: no utterances here. Give audio files, a Kaldi data folder, or frame scores.")
        for one in found:
            inputs += spooled(stream_inputs(one)) if one.kind == "stream" and not keeps_streams else [one]
    return with_distinct_ids(inputs)
