import random
import struct
from dataclasses import replace

import numpy as np
import pytest

from lvwfst.formats.fst import openfst
from lvwfst.formats.fst.arrays import FstParts
from lvwfst.formats.fst.openfst import from_pywrapfst, read_fst, to_pywrapfst, write_fst
from tests.formats.checks import refusal, written

pywrapfst = pytest.importorskip("pywrapfst")


def random_fst(seed, arc_type="standard", symbols=""):
    rng, fst = random.Random(seed), pywrapfst.VectorFst(arc_type)
    fst.add_states(states := rng.randint(1, 12))
    fst.set_start(rng.randrange(states))
    for _ in range(seed * 7):
        weight = pywrapfst.Weight(fst.weight_type(), rng.randint(-8, 40) / 4)
        fst.add_arc(
            rng.randrange(states), pywrapfst.Arc(rng.randrange(4), rng.randrange(4), weight, rng.randrange(states))
        )
    for state in rng.sample(range(states), states // 2):
        fst.set_final(state, rng.randrange(8) / 4)
    table = pywrapfst.SymbolTable("drinks")
    for word in ("<eps>", "tea", "café", "water"):
        table.add_symbol(word)
    fst.set_input_symbols(table if "i" in symbols else None)
    fst.set_output_symbols(table if "o" in symbols else None)
    return fst


def listing(fst):
    """The start, then each state's final weight and arcs, from either kind of FST."""
    if isinstance(fst, pywrapfst.Fst):
        arcs = [[(a.ilabel, a.olabel, float(a.weight), a.nextstate) for a in fst.arcs(s)] for s in fst.states()]
        return fst.start(), [float(fst.final(state)) for state in fst.states()], arcs
    arcs = [fst.arcs[fst.offsets[state] : fst.offsets[state + 1]].tolist() for state in range(fst.num_states)]
    return fst.start, fst.finals.tolist(), arcs


def aligned(fst):
    """pywrapfst reads aligned files, but cannot write them."""
    data = bytearray(pywrapfst.convert(fst, "const").write_to_string())
    arcs = len(data) - 16 * sum(map(fst.num_arcs, fst.states()))
    states, version = arcs - 20 * fst.num_states(), data.index(b"standard") + 8
    struct.pack_into("<ii", data, version, 1, data[version + 4] | 4)
    result = b""
    for part in (data[:states], data[states:arcs], data[arcs:]):
        result += bytes(-len(result) % 16) + part
    return result


@pytest.mark.parametrize("symbols", ["", "i", "o", "io"])
@pytest.mark.parametrize("arc_type", ["standard", "log"])
@pytest.mark.parametrize("kind", ["vector", "const"])
def test_reads_what_openfst_writes(tmp_path, kind, arc_type, symbols):
    for seed in range(5):
        theirs = random_fst(seed, arc_type, symbols)
        pywrapfst.convert(theirs, kind).write(tmp_path / "a.fst")
        ours = read_fst(tmp_path / "a.fst")
        assert listing(ours) == listing(theirs)
        assert ours.flaw(3, 3) is None


@pytest.mark.parametrize("symbols", ["", "io"])
@pytest.mark.parametrize("seed", range(4))
def test_reads_aligned_files(tmp_path, seed, symbols):
    theirs = random_fst(seed, symbols=symbols)
    path = written(tmp_path / "a.fst", aligned(theirs))
    assert listing(read_fst(path)) == listing(pywrapfst.Fst.read(path)) == listing(theirs)


def test_reads_a_streamed_file_whose_header_lacks_the_counts(tmp_path):
    data = bytearray(random_fst(3).write_to_string())
    struct.pack_into("<qq", data, data.index(b"standard") + 32, -1, -1)
    assert listing(read_fst(written(tmp_path / "a.fst", data))) == listing(random_fst(3))


@pytest.mark.parametrize("seed", range(5))
def test_openfst_reads_what_is_written(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(openfst, "_STATES_PER_WRITE", 3)
    theirs = random_fst(seed)
    ours = from_pywrapfst(theirs)
    write_fst(ours, tmp_path / "a.fst")
    for again in (pywrapfst.Fst.read(tmp_path / "a.fst"), to_pywrapfst(ours)):
        assert again.verify() and listing(again) == listing(theirs)
        assert pywrapfst.equal(again.arcsort(), theirs.copy().arcsort())


@pytest.mark.parametrize("kind", ["vector", "const"])
def test_an_empty_fst_has_a_flaw(kind):
    ours = from_pywrapfst(pywrapfst.convert(pywrapfst.VectorFst(), kind))
    assert "empty" in ours.flaw(1, 1)
    assert to_pywrapfst(ours).num_states() == 0


@pytest.mark.parametrize("kind", ["vector", "const"])
def test_every_cut_is_refused(tmp_path, kind):
    data = pywrapfst.convert(random_fst(1, symbols="i"), kind).write_to_string()
    for size in range(len(data)):
        assert refusal(read_fst, written(tmp_path / f"{size}.fst", data[:size]))


def test_other_kinds_of_file(tmp_path):
    path = tmp_path / "a.fst"
    assert "fstcompile" in refusal(read_fst, written(path, "0 1 tea tea\n1\n"))
    assert "log64" in refusal(read_fst, written(path, random_fst(1, "log64").write_to_string()))
    assert "fstconvert" in refusal(read_fst, written(path, pywrapfst.convert(random_fst(1), "edit").write_to_string()))
    assert "cannot write" in refusal(lambda to: write_fst(from_pywrapfst(random_fst(1)), to), tmp_path / "no" / "a")


def test_parts_are_sorted_by_state_and_keep_their_order():
    parts = FstParts(3)
    parts.add([1, 0, 1], [1, 2, 3], 0, [0.5, 1, np.inf], 2)
    parts.add(1, 4, 5, 0, 0)
    parts.finals[2] = 0
    assert listing(parts.build()) == (0, [np.inf, np.inf, 0], [[(2, 0, 1, 2)], [(1, 0, 0.5, 2), (4, 5, 0, 0)], []])
    assert parts.build().sources().tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("harm", "flaw"),
    [
        (lambda fst: fst.with_arcs(ilabel=4), "input label 4"),
        (lambda fst: fst.with_arcs(olabel=-1), "output label -1"),
        (lambda fst: fst.with_arcs(next=fst.num_states), "next state"),
        (lambda fst: fst.with_arcs(weight=np.nan), "NaN"),
        (lambda fst: replace(fst, finals=np.full_like(fst.finals, -np.inf)), "minus infinity"),
        (lambda fst: replace(fst, start=fst.num_states), "no start"),
        (lambda fst: replace(fst, arcs=fst.arcs[1:]), "add up"),
        (lambda fst: replace(fst, offsets=np.r_[0, 99, fst.offsets[2:]]), "overlap"),
    ],
)
def test_flaws(harm, flaw):
    assert flaw in harm(from_pywrapfst(random_fst(3))).flaw(3, 3)
