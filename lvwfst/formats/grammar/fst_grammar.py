"""OpenFst acceptors over words: binary with a symbol table, or AT&T text."""

import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from lvwfst.base.files.encoding import decoded_words
from lvwfst.base.indexing import distinct_numbers
from lvwfst.base.problems import Error, StrPath, examples
from lvwfst.formats.fst.arrays import EPSILON, Fst
from lvwfst.formats.fst.openfst import PyFst, checked, checked_arrays, read_fst
from lvwfst.formats.fst.symbols import read_symbol_table
from lvwfst.formats.grammar.word_acceptor import AcceptorParts, WordAcceptor, is_spoken, numbered_fields

# Pushing leaves costs of zero slightly negative.
LEAST_COST = -1e-3
# Any higher cost is read as impossible, and any below its negative is refused.
MAX_COST = 1e6

_INTEGER = re.compile(r"[0-9]{1,18}")
_COST = re.compile(r"[-+]?(?:(?:[0-9]++\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf|infinity)", re.I | re.ASCII)
_SAMPLED_LINES = 1000
_NOT_AN_ACCEPTOR = "so this is not an acceptor. Keep one side with fstproject"


def looks_like_fst_text(text: str) -> bool:
    """Whether most lines start as arcs or final states do, so that a damaged line does not make it phrases."""
    lines = [fields for _, fields in islice(numbered_fields(text), _SAMPLED_LINES)]
    arcs = sum(len(fields) > 2 and all(map(_INTEGER.fullmatch, fields[:2])) for fields in lines)
    finals = sum(len(fields) <= 2 and all(map(_COST.fullmatch, fields)) for fields in lines)
    return arcs > 0 and 2 * (arcs + finals) >= len(lines)


def parse_fst_text(path: StrPath, text: str) -> WordAcceptor:
    """Arcs are `from to word [cost]`, or `from to word word [cost]` throughout. The first line's state starts."""
    lines = list(numbered_fields(text))
    arcs = [fields for _, fields in lines if len(fields) > 2]
    if all(_INTEGER.fullmatch(fields[2]) for fields in arcs):
        raise Error(
            f"{path}:{lines[0][0] if lines else 1}: this looks like an FST with numbers for labels. "
            "Print it with fstprint --isymbols and --osymbols; if these are phrases, spell the numbers out."
        )
    two_labels = any(len(fields) == 5 or (len(fields) == 4 and not _COST.fullmatch(fields[3])) for fields in arcs)
    first_cost = 4 if two_labels and all(len(fields) > 3 for fields in arcs) else 3
    parts = AcceptorParts(int(lines[0][1][0]) if _INTEGER.fullmatch(lines[0][1][0]) else 0)
    for line, fields in lines:
        is_arc = len(fields) > 2
        states, costs = (fields[:2], fields[first_cost:]) if is_arc else (fields[:1], fields[1:])
        if len(costs) > 1 or not all(map(_INTEGER.fullmatch, states)) or not all(map(_COST.fullmatch, costs)):
            form = "from to word word [cost]" if first_cost == 4 else "from to word [cost]"
            raise Error(f"{path}:{line}: {examples([' '.join(fields)])} is not `{form}` or `state [cost]`. Mend it.")
        cost = float(costs[0]) if costs else 0
        if not is_arc:
            parts.set_final(int(fields[0]), cost)
            continue
        word, output = fields[2], fields[first_cost - 1]
        if word != output and (is_spoken(word) or is_spoken(output)):
            raise Error(f"{path}:{line}: the labels {examples([word, output])} differ, {_NOT_AN_ACCEPTOR}.")
        parts.add(int(fields[0]), word, cost, int(fields[1]))
    return parts.build()


def read_word_acceptor(path: StrPath) -> WordAcceptor:
    """Words come from the file's own symbol tables, or else from the words.txt beside it."""
    embedded: list[dict[int, bytes]] = []
    beside = os.path.join(os.path.dirname(path), "words.txt")
    has_table = os.path.isfile(beside)
    fst = checked(path, read_fst(path, embedded, partner=beside if has_table else None))
    if embedded:
        tables = [{label: decoded_words(path, name) for label, name in table.items()} for table in embedded]
        return _over_words(path, fst, tables)
    if not has_table:
        raise Error(f"{path}: it has no symbol table. Put its words.txt beside it, or use fstcompile --keep_isymbols.")
    return _over_words(path, fst, [read_symbol_table(beside)], beside)


def acceptor_of(name: str, fst: PyFst) -> WordAcceptor:
    """Takes a `pywrapfst` acceptor with a symbol table. Its costs may be negative, as those of back-off are."""
    arrays = checked_arrays(name, fst)
    tables = [table for table in (fst.input_symbols(), fst.output_symbols()) if table is not None]
    if not tables:
        raise Error(f"{name}: it has no symbol table, so its words are unknown. Attach one with set_input_symbols.")
    return _over_words(name, arrays, [dict(table) for table in tables])


def _over_words(
    name: StrPath, fst: Fst, tables: Sequence[Mapping[int, str]], table_name: str = "its symbol table"
) -> WordAcceptor:
    """Numbers the words that arcs use from 1. Sentence markers and auxiliary symbols become epsilon."""
    labels: dict[str, int] = {}

    def relabelled(keys: np.ndarray, symbols: Mapping[int, str]) -> np.ndarray:
        used, places = distinct_numbers(keys)
        if missing := [key for key in used.tolist() if key != EPSILON and key not in symbols]:
            raise Error(f"{name}: {table_name} lacks the labels {examples(missing)}. Use the one it was made with.")
        words = [unicodedata.normalize("NFC", symbols[key]) if key != EPSILON else "<eps>" for key in used.tolist()]
        if odd := [word for word in words if word.split() != [word]]:
            raise Error(f"{name}: the symbols {examples(odd)} are not single words. Put one word on each arc.")
        new = [labels.setdefault(word, len(labels) + 1) if is_spoken(word) else EPSILON for word in words]
        return np.array(new, np.int32)[places]

    inputs, outputs = relabelled(fst.arcs["ilabel"], tables[0]), relabelled(fst.arcs["olabel"], tables[-1])
    if (inputs != outputs).any():
        arc, words = np.argmax(inputs != outputs), ["<eps>", *labels]
        raise Error(
            f"{name}: an arc of state {fst.sources()[arc]} has two different labels, "
            f"{words[inputs[arc]]!r} and {words[outputs[arc]]!r}, {_NOT_AN_ACCEPTOR}."
        )
    return WordAcceptor(list(labels), fst.with_arcs(ilabel=inputs, olabel=inputs))


def with_bounded_costs(name: StrPath, fst: Fst) -> Fst:
    if (least := min(fst.arcs["weight"].min(initial=0), fst.finals.min())) < -MAX_COST:
        raise Error(f"{name}: the cost {least:g} is below {-MAX_COST:,.0f}, so it is no log of a weight. Mend it.")
    costs, finals = (np.where(c <= MAX_COST, c, np.inf) for c in (fst.arcs["weight"], fst.finals))
    return replace(fst.with_arcs(weight=costs), finals=finals)
