"""Past each limit comes a refusal, in a process that has too little memory and time for anything else."""

import gzip
import os
import struct
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lvwfst.base.files.compression import MAX_EXPANSION
from lvwfst.base.files.text import MAX_LINE_CHARACTERS
from lvwfst.formats.fst import openfst
from lvwfst.formats.ngram import sphinx_lm
from lvwfst.formats.ngram.table import MAX_ORDER
from lvwfst.formats.sphinx.mdef import MAX_PHONES, MAX_STATES
from tests.formats.arpa_samples import arpa_text
from tests.formats.checks import check_message, written
from tests.formats.sphinx_samples import binary_mdef, random_definition, s3_file, sendump, text_mdef

HUGE = 2**31 - 1
DEFINITION = random_definition(np.random.default_rng(0))
CAPPED_READER = """
import os, pkgutil, resource, sys
from lvwfst.base.problems import Error

read = pkgutil.resolve_name("lvwfst." + sys.argv[1])
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
# AddressSanitizer reserves terabytes of address space.
if "asan" not in os.environ.get("LD_PRELOAD", ""):
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
try:
    read(sys.argv[2], *map(int, sys.argv[3:]))
except Error as error:
    print(error, end="")
"""


def fst_header(kind, states, arcs, flags=0):
    names = b"".join(struct.pack("<i", len(name)) + name for name in (kind, b"standard"))
    return openfst.MAGIC + names + struct.pack("<iiQqqq", 2, flags, 0, 0, states, arcs)


def mdef_with_one_long_sequence():
    """A small file whose rows would multiply out to 40 GB."""
    size = 100_000
    header = struct.pack("<12i", 1, 0, 1, size, size, 1, 1, 1, 1, 3, 0, 0)
    return b"BMDF" + header + b"SIL\0" + bytes(12 * size + 4 + 2 * size)


def mdef_with_too_many_phones():
    rows = "".join(f"P{phone} - - - n/a 0 0 N\n" for phone in range(MAX_PHONES + 1))
    return f"{MAX_PHONES + 1} n_base\n0 n_tri\n1 n_tied_state\n{rows}"


LM, FST, MDEF = "lm.loading:load_lm", "formats.fst.openfst:read_fst", "formats.sphinx.mdef:read_mdef"
CASES = {
    "line length": (LM, lambda: b"a" * (MAX_LINE_CHARACTERS + 1), f"{MAX_LINE_CHARACTERS:,} characters"),
    "gzip expansion": (LM, lambda: gzip.compress((b"a" * 4095 + b"\n") * 256) * 8000, f"{MAX_EXPANSION} times"),
    "arpa order": (LM, lambda: arpa_text({("a",) * n: (-1, 0) for n in range(1, MAX_ORDER + 2)}), f"above {MAX_ORDER}"),
    "arpa counts": (LM, lambda: f"\\data\\\nngram 1={10**17}\nngram 999999999=1\n\\1-grams:\n-1 a\n", "cut off"),
    "trie order": (LM, lambda: sphinx_lm.MAGIC + b"\xff" + struct.pack("<i", 1) * 255, "order 255"),
    "trie counts": (LM, lambda: sphinx_lm.MAGIC + struct.pack("<B2i", 2, 1, HUGE) + bytes(1 << 19), "cut off"),
    "vector states": (FST, lambda: fst_header(b"vector", 2**62, 0) + bytes(24), "cut off"),
    "vector arcs": (FST, lambda: fst_header(b"vector", 1, 0) + struct.pack("<fq", 0, 2**60), "cut off"),
    "const states": (FST, lambda: fst_header(b"const", 2**62, 0), "cut off"),
    "const arcs": (FST, lambda: fst_header(b"const", 1, HUGE) + struct.pack("<f4I", 0, 0, HUGE, 0, 0), "cut off"),
    "symbols": (FST, lambda: fst_header(b"vector", 0, 0, 1) + struct.pack("<iiqq", 0, 0, 0, 2**62), "cut off"),
    "mdef rows": (
        MDEF,
        lambda: (data := binary_mdef(DEFINITION))[:16] + struct.pack("<i", HUGE) + data[20:],
        "cut off",
    ),
    "mdef states": (MDEF, mdef_with_one_long_sequence, f"of {MAX_STATES} are supported"),
    "text mdef states": (MDEF, lambda: text_mdef(replace(DEFINITION, senones=DEFINITION.senones.repeat(6, 1))), "18"),
    "mdef phones": (MDEF, mdef_with_too_many_phones, f"at most {MAX_PHONES}"),
    "streams": ("formats.sphinx.parameters:read_gaussians", lambda: s3_file([1, HUGE, 1], [0]), "cut off"),
    "array shape": ("formats.sphinx.parameters:read_array", lambda: s3_file([HUGE] * 3, [0]), "shape"),
    "sendump": (
        "formats.sphinx.parameters:read_sendump",
        lambda: sendump(np.zeros((1, 1, 1), np.uint8))[:-9] + struct.pack("<2i", HUGE, HUGE),
        "cut off",
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces a cap on address space.")
@pytest.mark.parametrize("case", CASES)
def test_refused_under_a_cap(tmp_path, case):
    reader, content, complaint = CASES[case]
    path = written(tmp_path / "file", content())
    streams = ["4"] if case == "sendump" else []
    result = subprocess.run(
        [sys.executable, "-c", CAPPED_READER, reader, path, *streams],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    path.unlink()
    assert (result.returncode, result.stderr) == (0, "")
    check_message(result.stdout, path)
    assert complaint in result.stdout.removeprefix(str(path))
