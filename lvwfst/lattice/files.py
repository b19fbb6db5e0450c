"""Finds, reads and writes lattice files, and checks what they hold before native code sees it."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from lvwfst.formats.kaldi_lattice import read_kaldi_lattices, write_kaldi_lattice
from lvwfst.formats.output import replacing
from lvwfst.formats.slf import read_slf, starts_slf, write_slf
from lvwfst.formats.symbols import SymbolSource, symbols_of
from lvwfst.formats.text import text_lines
from lvwfst.formats.word_links import LINK, SUFFIXES, WordLinks
from lvwfst.lattice import _algorithms
from lvwfst.problems import Error, OptionError, StrPath, file_errors, for_caller, log, option, require_choice

KALDI_SCALE = 0.1


def write_lattice(lattice: WordLinks, path: StrPath, format: str) -> None:
    require_choice("format", format, SUFFIXES)
    with replacing(path) as file:
        (write_slf if format == "slf" else write_kaldi_lattice)(file, lattice)


def is_lattice_name(path: StrPath) -> bool:
    return os.fspath(path).lower().removesuffix(".gz").endswith(tuple(SUFFIXES.values()))


def lattice_paths(paths: Sequence[StrPath]) -> list[Path]:
    found = []
    for path in map(Path, paths):
        with file_errors(path):
            inside = sorted(path.iterdir(), key=lambda one: one.stem) if path.is_dir() else None
        chosen = list(filter(is_lattice_name, inside or ()))
        if inside is not None and not chosen:
            how = for_caller("`Lattice.save`", f"`lvwfst decode --lattices {path}`")
            raise Error(f"{path}: no .slf or .lat file here. Make some with {how}.")
        found += chosen or [path]
    return found


def read_word_links(
    path: StrPath, acoustic_scale: float | None, words: SymbolSource | None, encoding: str | None
) -> Iterator[WordLinks]:
    """Each lattice of a file, with its nodes in order from the start to the end."""
    if acoustic_scale is not None and not 1e-6 <= acoustic_scale <= 1e6:
        raise OptionError(f"{option('acoustic_scale', acoustic_scale)}: give a number from 1e-06 to 1e+06.")
    rest = text_lines(path, encoding)
    first = list(islice(rest, 1))
    if not first:
        raise Error(f"{path}:1: the file is empty. Give a lattice in SLF or in Kaldi's text form.")
    lines = chain(first, rest)
    if starts_slf(first[0][1]):
        yield _in_order(path, read_slf(path, lines), acoustic_scale)
        return
    if acoustic_scale is None:
        log.warning(
            f"{path}: a Kaldi lattice holds no acoustic scale, so {KALDI_SCALE} is used. "
            f"Give {option('acoustic_scale')}.",
            extra={"kind": "lattices without a scale"},
        )
    for plain in read_kaldi_lattices(path, lines, None if words is None else symbols_of(words, encoding)):
        if len(plain.words) > 1 and words is None and all(map(str.isdecimal, plain.words[1:])):
            log.warning(
                f"{path}: its words are numbers. Give their table with {option('words')}.",
                extra={"kind": "numbered words"},
            )
        yield _in_order(path, plain, acoustic_scale)


def _in_order(path: StrPath, plain: WordLinks, acoustic_scale: float | None) -> WordLinks:
    # A new first and last node let the file's own have links in and out, or be the same.
    size = len(plain.times)
    ends = np.array([(size, plain.start, 0, 0, 0, 0), (plain.end, size + 1, 0, 0, 0, 0)], LINK)
    is_plain = (
        plain.start != plain.end and plain.start not in plain.links["target"] and plain.end not in plain.links["source"]
    )
    start, end = (plain.start, plain.end) if is_plain else (size, size + 1)
    links = plain.links if is_plain else np.r_[plain.links, ends]
    links, times = (
        links[np.argsort(links["source"], kind="stable")],
        np.r_[plain.times, plain.times[[plain.start, plain.end]]],
    )
    order = _algorithms.order_nodes(links, len(times))
    if len(order) < len(times):
        raise Error(f"{path}:{plain.line}: the lattice has a cycle. Remove the link that leads back.")
    links, times = with_nodes(np.r_[start, order[(order != start) & (order != end)], end], links, times)
    scale = acoustic_scale or plain.acoustic_scale
    return replace(plain, links=links, times=times, start=0, end=len(times) - 1, acoustic_scale=scale)


def with_nodes(order: np.ndarray, links: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Renumbers the nodes as `order` lists them. It must name both ends of every link."""
    numbers, links = np.zeros(len(times), np.int32), links.copy()
    numbers[order] = np.arange(len(order))
    links["source"], links["target"] = numbers[links["source"]], numbers[links["target"]]
    return links[np.argsort(links["source"], kind="stable")], times[order]
