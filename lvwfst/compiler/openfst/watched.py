"""Determinizes in a child process that is stopped if it outgrows its limit.

Not every weighted transducer can be determinized, and on one that cannot, OpenFst makes new states until memory runs
out. The exact test (Allauzen and Mohri's twins property) takes the square of an LM's size, so growth is the test here.
"""

import os
import select
import subprocess
from contextlib import ExitStack, suppress
from typing import Any

from lvwfst.base.problems import Error, byte_size, option
from lvwfst.compiler.openfst.processes import WATCH_INTERVAL, child_running, resident_bytes

_ANY_G = "compile_graph(lm=G) takes any acceptor"


def determinize_watched(fst: Any, delta: float, limit: int, name: str) -> Any:
    import pywrapfst

    with ExitStack() as stack:
        (request, ours), (result, theirs) = (
            [stack.enter_context(open(end, mode, 0)) for end, mode in zip(os.pipe(), ("rb", "wb"), strict=True)]
            for _ in range(2)
        )
        child = stack.enter_context(child_running(serve, request.fileno(), theirs.fileno(), stderr=subprocess.PIPE))
        request.close()
        theirs.close()
        # If the child has died, what it said is read below.
        with suppress(pywrapfst.FstIOError, BrokenPipeError):
            ours.write(f"{delta!r:<32}".encode())
            fst.write(f"/dev/fd/{ours.fileno()}")
        while not (ready := select.select([result, child.stderr], [], [], WATCH_INTERVAL)[0]):
            if resident_bytes(child) > limit:
                raise Error(
                    f"{name} cannot be determinized: the result had outgrown {byte_size(limit)} and was still growing. "
                    "Most likely two paths of G read the same words through cycles of different cost. Remove one, or "
                    f"leave G undeterminized; {_ANY_G}. If it is only large, raise {option('max_memory')}."
                )
        if result in ready and result.read(1):
            with suppress(pywrapfst.FstIOError):
                return pywrapfst.Fst.read(f"/dev/fd/{result.fileno()}")
        complaint = child.stderr.readline().decode(errors="replace").strip()
        if "non-functional" in complaint:
            raise Error(
                f"{name} cannot be determinized: one input has two different outputs. Let G write the words that it "
                "reads, and use the L of fst.Parts, whose auxiliary symbols tell homophones apart."
            )
        reason = complaint[:200] or f"status {child.wait()}, most likely for lack of memory"
        raise Error(f"{name} cannot be determinized: OpenFst stopped ({reason}). Check the FST, or make it smaller.")


def serve(request: int, result: int) -> None:
    import pywrapfst

    delta = float(os.read(request, 32))
    fst = pywrapfst.determinize(pywrapfst.Fst.read(f"/dev/fd/{request}"), delta=delta)
    # One byte says that the FST follows.
    os.write(result, b"+")
    fst.write(f"/dev/fd/{result}")
