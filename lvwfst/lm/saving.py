"""Writes an LM as ARPA or as an n-gram store, a block at a time."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import BinaryIO, TextIO

from lvwfst.base.files.compression import plain_name
from lvwfst.base.files.output import replacing, replacing_bytes
from lvwfst.base.problems import OptionError, StrPath
from lvwfst.formats.ngram import store as ngram_store
from lvwfst.formats.ngram.arpa import write_arpa
from lvwfst.formats.ngram.trie_levels import tables_of
from lvwfst.lm.mapped import PackedModel
from lvwfst.lm.model import BackoffModel


def save_arpa(file: TextIO, model: BackoffModel) -> None:
    write_arpa(file, model.vocabulary, model.counts, tables_of(model.levels("writing it as ARPA")))


def _save_store(file: BinaryIO, model: BackoffModel) -> None:
    levels = model.levels("writing it as a store")
    if isinstance(model, PackedModel):
        file.write(model.data.data)
    else:
        ngram_store.write_store(file, model.vocabulary, levels)


@contextmanager
def lm_writer(path: StrPath) -> Iterator[Callable[[BackoffModel], None]]:
    """The name chooses the format. The file is opened first, so that a wrong path fails before any long work."""
    name = os.fspath(path).lower()
    if name.endswith(ngram_store.SUFFIX):
        with replacing_bytes(path) as file:
            yield partial(_save_store, file)
    elif plain_name(name).endswith(ngram_store.SUFFIX):
        raise OptionError(f"{path}: a store is used where it lies, so it is not compressed. End the name in .ngrams.")
    else:
        with replacing(path) as text:
            yield partial(save_arpa, text)
