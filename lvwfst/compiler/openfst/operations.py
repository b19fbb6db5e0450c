"""The operations of a recipe. Each returns a new `pywrapfst` FST with symbol tables, and leaves its input as it is."""

import math
import os
from contextlib import suppress
from subprocess import PIPE

from lvwfst.base.memory import free_memory, parse_size
from lvwfst.base.problems import Error, byte_size, examples, log, option, require_choice, wrong_type
from lvwfst.compiler import pushing
from lvwfst.compiler.openfst import symbols
from lvwfst.compiler.openfst.child import child_running, wait_for
from lvwfst.formats.fst.arrays import WEIGHT_GRID, Fst
from lvwfst.formats.fst.openfst import PyFst, SymbolTable, checked_arrays, is_pywrapfst, require_pywrapfst, to_pywrapfst

FST_NAME = "the FST"
# Determinizing a recipe's FSTs takes under a third of this.
BASE_BYTES, BYTES_PER_ARC = 256 << 20, 1000
# What its child process runs. One byte says that the result follows.
_DETERMINIZING = f"""
import os, pywrapfst
result = pywrapfst.determinize(pywrapfst.Fst.read("/dev/stdin"), delta={WEIGHT_GRID})
os.write(1, b"+")
result.write("/dev/stdout")
"""


def _check(fst: PyFst, name: str = FST_NAME, keyword: str = "fst") -> None:
    if not is_pywrapfst(fst):
        raise wrong_type(keyword, fst, "a pywrapfst FST, such as one of fst.Parts")
    if fst.arc_type() != "standard":
        raise Error(f"{name}: it has {fst.arc_type()} arcs. Convert it with pywrapfst.arcmap(fst, map_type='to_std').")
    if fst.start() < 0:
        raise Error(f"{name}: it is empty: it has no start state. Give it one with set_start.")


def arrays_of(fst: PyFst, name: str = FST_NAME) -> Fst:
    """A checked copy."""
    _check(fst, name)
    return checked_arrays(name, fst)


def _mutable_copy(fst: PyFst) -> PyFst:
    pywrapfst = require_pywrapfst("lvwfst.fst")
    return fst.copy() if isinstance(fst, pywrapfst.MutableFst) else pywrapfst.convert(fst, "vector")


def _check_operand(fst: PyFst, verify: bool, name: str = FST_NAME, keyword: str = "fst") -> None:
    """OpenFst's algorithms trust their input: an arc to a state that is not there would crash them."""
    _check(fst, name, keyword)
    if verify and not fst.verify():
        arrays_of(fst, name)
        raise Error(f"{name}: a label of its arcs is missing from its symbol table. Add it with add_symbol.")


def _sorted(fst: PyFst, side: str) -> PyFst:
    pywrapfst = require_pywrapfst("lvwfst.fst")
    wanted = pywrapfst.I_LABEL_SORTED if side == "ilabel" else pywrapfst.O_LABEL_SORTED
    return fst if fst.properties(wanted, True) == wanted else _mutable_copy(fst).arcsort(side)


def _check_symbols_agree(labels: list[int], written: SymbolTable, read: SymbolTable) -> None:
    """`labels` are those that the second FST reads. Its table may also have symbols that the first's lacks."""
    shared = [label for label in labels if written.member(label) or written.member(read.find(label))]
    if (label := symbols.first_difference(shared, written, read)) is None:
        return
    if any(written.member(read.find(label)) for label in labels if not read.find(label).startswith("#")):
        remedy = (
            "Build the second with the first's output_symbols(). For a G, fst.Parts(model, lexicon, G) renumbers it"
        )
    else:
        remedy = f"The first writes {written.name()!r} and the second reads {read.name()!r}: check their order"
    raise Error(
        f"compose: the symbols do not match: the label {label} is {symbols.shown(written, label)} in the first FST's "
        f"output, and {symbols.shown(read, label)} in the second's input. {remedy}."
    )


def _second_fitted_to(first: PyFst, second: PyFst) -> PyFst:
    """Checks that both mean the same by each label, and warns of those that composing would drop."""
    written, read = first.output_symbols(), second.input_symbols()
    outputs = set(symbols.used_labels(arrays_of(first).arcs["olabel"]))
    is_same = written is not None and read is not None and written.labeled_checksum() == read.labeled_checksum()
    # The second is the large one, so it is not scanned if the first writes every label but epsilon.
    if is_same and len(outputs) >= written.num_symbols() - 1:
        return second
    labels = symbols.used_labels(arrays_of(second).arcs["ilabel"])
    if written is not None and read is not None and not is_same:
        _check_symbols_agree(labels, written, read)
        second = _mutable_copy(second).set_input_symbols(None)
    if lost := [label for label in labels if label not in outputs]:
        table = written if read is None else read
        names = examples(table.find(label) or label if table is not None else label for label in lost)
        log.warning(
            f"compose: the first FST never writes {len(lost):,} of the symbols that the second reads, so their paths "
            f"are left out: {names}. If they are new words of G, give it to fst.Parts(model, lexicon, G)."
        )
    return second


def compose(first: PyFst, second: PyFst, *, verify: bool = True) -> PyFst:
    """first∘second, which reads what `first` reads and writes what `second` makes of its output.

    Args:
        first, second: FSTs. They need not be sorted. A warning names any symbols that `second` reads and `first`
            never writes.
        verify: False skips the check of each arc, which is a tenth of a recipe's time. That is safe only for an FST
            that is just as this module made it: OpenFst crashes on an arc to a state that is not there.

    Raises:
        Error: The output symbols of `first` are not the input symbols of `second`, or the result has no path.

    Example:
        >>> from lvwfst import fst
        >>> parts = fst.Parts("en-us", {"yes": ["Y EH S"], "no": ["N OW"]}, ["yes", "no"])
        >>> LG = fst.compose(parts.L, parts.G)
        >>> LG.input_symbols().name(), LG.output_symbols().name()
        ('phones', 'words')
    """
    _check_operand(first, verify, "compose: the first FST", "first")
    _check_operand(second, verify, "compose: the second FST", "second")
    second = _second_fitted_to(first, second)
    composed = require_pywrapfst("lvwfst.fst").compose(_sorted(first, "olabel"), _sorted(second, "ilabel"))
    if composed.start() < 0:
        raise Error(
            "compose: the result is empty: the first FST writes nothing that takes the second to a final state. "
            "Check their order, their symbols and their final states."
        )
    return composed


def determinize(fst: PyFst, *, max_memory: float | str | None = None, verify: bool = True) -> PyFst:
    """An equivalent FST in which no state has two arcs with one input label. Epsilon counts as a label.

    Not every FST has one. The work therefore runs in a child process, which is stopped if the result keeps growing.

    Args:
        fst: The FST.
        max_memory: The limit on that growth, in bytes or as in "4G". The default is 256 MB and 1 kB for each state
            and arc of `fst`, within the free memory. With `math.inf` the work runs in this process, unwatched.
        verify: As for `compose`.

    Raises:
        Error: One input has two outputs, or the limit was reached.

    Example:
        >>> from lvwfst import fst
        >>> parts = fst.Parts("en-us", {"no": ["N OW"], "note": ["N OW T"]}, ["no", "note"])
        >>> LG = fst.compose(parts.L, parts.G)
        >>> fst.size(LG), fst.size(fst.determinize(LG))
        ((6, 12), (5, 11))
    """
    _check_operand(fst, verify)
    if max_memory == math.inf:
        return require_pywrapfst("lvwfst.fst").determinize(fst, delta=WEIGHT_GRID)
    if max_memory is None:
        limit = min(BASE_BYTES + BYTES_PER_ARC * sum(size(fst)), int(0.9 * free_memory()))
    else:
        limit = parse_size(max_memory)
    return _determinize_in_child(fst, limit)


def _determinize_in_child(fst: PyFst, limit: int) -> PyFst:
    """The exact test (Allauzen and Mohri's twins property) takes the square of an LM's size, so growth is the test."""
    failure = f"{FST_NAME} cannot be determinized"

    def check_memory(size: int) -> None:
        if size > limit:
            raise Error(
                f"{failure}: the result had outgrown {byte_size(limit)} and was still growing. Most likely two paths "
                "of G read the same words through cycles of different cost. Remove one, or leave G undeterminized; "
                f"compile_graph(lm=G) takes any acceptor. If it is only large, raise {option('max_memory')}."
            )

    pywrapfst = require_pywrapfst("lvwfst.fst")
    with child_running(_DETERMINIZING, stdin=PIPE, stdout=PIPE, stderr=PIPE) as child:
        # If the child has failed, what it said is read below.
        with suppress(pywrapfst.FstIOError):
            fst.write(f"/dev/fd/{child.stdin.fileno()}")
            ready = wait_for(child, [child.stdout, child.stderr], check_memory)
            if child.stdout in ready and os.read(child.stdout.fileno(), 1):
                return pywrapfst.Fst.read(f"/dev/fd/{child.stdout.fileno()}")
        complaint = child.stderr.readline().decode(errors="replace").strip()
        if "non-functional" in complaint:
            raise Error(
                f"{failure}: one input has two different outputs. Let G write the words that it reads, and use the L "
                "of fst.Parts, whose auxiliary symbols tell homophones apart."
            )
        reason = complaint[:200] or f"status {child.wait()}, most likely for lack of memory"
        raise Error(f"{failure}: OpenFst stopped ({reason}). Check the FST, or make it smaller.")


def minimize(fst: PyFst, *, verify: bool = True) -> PyFst:
    """Merges the states of `fst` that have the same arcs, labels and weights from there on.

    As with Kaldi's fstminimizeencoded, neither labels nor weights move, so a word's label stays before its end.
    Only for a deterministic FST is the result the smallest. `verify` is as for `compose`.

    Example:
        >>> from lvwfst import fst
        >>> parts = fst.Parts("en-us", {"go": ["G OW"], "no": ["N OW"]}, ["go", "no"])
        >>> LG = fst.determinize(fst.compose(parts.L, parts.G))
        >>> fst.size(LG), fst.size(fst.minimize(LG))
        ((5, 11), (4, 10))
    """
    _check_operand(fst, verify)
    codes = require_pywrapfst("lvwfst.fst").EncodeMapper(fst.arc_type(), encode_labels=True, encode_weights=True)
    minimal = _mutable_copy(fst).encode(codes).minimize(allow_nondet=True).decode(codes)
    return minimal.set_input_symbols(fst.input_symbols()).set_output_symbols(fst.output_symbols())


def push(fst: PyFst, semiring: str = "log") -> PyFst:
    """Moves weight toward the start, so that a beam search feels it early. Every path keeps its cost.

    Unlike OpenFst's own pushing, this ends on a back-off LM, whose paths have no finite sum.

    Args:
        fst: The FST.
        semiring: "log" makes the probabilities out of every state sum to the same number, but for one factor on all
            arcs that write a word. "tropical" makes the best way on from every state free, and leaves the cost of the
            best whole path on the final states.

    Example:
        >>> import lvwfst
        >>> from lvwfst import fst
        >>> G = fst.push(lvwfst.LanguageModel.train(["no"], order=1).to_fst(), "tropical")
        >>> [round(float(arc.weight), 2) for arc in G.arcs(G.start())]
        [0.69]
    """
    require_choice("semiring", semiring, pushing.SEMIRINGS)
    return to_pywrapfst(pushing.push(arrays_of(fst), semiring), fst.input_symbols(), fst.output_symbols())


def size(fst: PyFst) -> tuple[int, int]:
    """The numbers of states and of arcs of `fst`.

    Example:
        >>> from lvwfst import fst
        >>> fst.size(fst.Parts("en-us", None, ["yes", "no"]).G)
        (2, 2)
    """
    if not is_pywrapfst(fst):
        raise wrong_type("fst", fst, "a pywrapfst FST")
    states = fst.num_states() if hasattr(fst, "num_states") else sum(1 for _ in fst.states())
    return states, sum(map(fst.num_arcs, range(states)))
