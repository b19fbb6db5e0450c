"""Kaldi's own programs, as the peer of the benchmarks and the oracle of the tests.

They are found in the folder that LVWFST_KALDI names, in the environment's kaldi/bin, or on the path. Kaldi's recipe
scripts do not come with them, so this lays out a lang folder itself, and chains the programs that build a graph.
"""

import math
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

PLACES = {"_B": "begin", "_E": "end", "_I": "internal", "_S": "singleton"}
# Kaldi's lattice tools can take all the memory there is.
MEMORY_LIMIT_KB = 12 << 20


def kaldi_folder() -> Path | None:
    folders = [os.environ.get("LVWFST_KALDI", ""), os.path.join(sys.prefix, "kaldi", "bin"), os.environ["PATH"]]
    found = shutil.which("gmm-latgen-faster", path=os.pathsep.join(filter(None, folders)))
    return Path(found).parent if found else None


class Run(NamedTuple):
    output: str
    log: str
    cpu_seconds: float  # Of all its processes
    peak_bytes: int  # Of the largest


def run(command: str, folder: Path | None = None) -> Run:
    """Runs a shell pipeline with Kaldi on its path, and one thread in each program."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    environment = {**os.environ, **threads, "PATH": f"{os.environ['PATH']}{os.pathsep}{kaldi_folder()}", "LC_ALL": "C"}
    environment.pop("LD_PRELOAD", None)
    script = ["bash", "-c", f"set -e -o pipefail; ulimit -v {MEMORY_LIMIT_KB}; {command}"]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+", errors="replace") as log:
        child = subprocess.Popen(
            script, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=log
        )
        _, child.returncode, usage = os.wait4(child.pid, 0)
        output.seek(0)
        log.seek(0)
        done = Run(output.read(), log.read(), usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024)
    if child.returncode:
        raise RuntimeError(f"{command} failed:\n{done.log[-2000:]}")
    return done


@dataclass(frozen=True)
class Pronunciation:
    word: str
    phones: Sequence[str]
    probability: float = 1.0
    # As in lexiconp_silprob.txt: the chance of silence after it, and the factors for silence and for none before it
    silence: tuple[float, float, float] = (0.5, 1.0, 1.0)


def _write_lines(path: Path, lines: Iterable[Iterable[object]]) -> None:
    path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))


def _spellings(lexicon: Sequence[Pronunciation], has_places: bool) -> list[tuple[str, ...]]:
    """With their positions, and with a disambiguation symbol where one is the same as another or its start."""
    spellings = []
    for entry in lexicon:
        places = ["_S"] if len(entry.phones) == 1 else ["_B", *["_I"] * (len(entry.phones) - 2), "_E"]
        spellings.append(tuple(phone + place * has_places for phone, place in zip(entry.phones, places, strict=True)))
    counts, used = Counter(spellings), Counter[tuple[str, ...]]()
    prefixes = {spelling[:end] for spelling in spellings for end in range(1, len(spelling))}
    for at, spelling in enumerate(spellings):
        if counts[spelling] > 1 or spelling in prefixes:
            used[spelling] += 1
            spellings[at] = (*spelling, f"#{used[spelling]}")
    return spellings


def _lexicon_arcs(
    lexicon: Sequence[Pronunciation], spellings: list[tuple[str, ...]], mark: str, silence: float | Sequence[float]
) -> Iterable[tuple[object, ...]]:
    """State 1 is between words, and state 2 is before a silence, or with silence probabilities after one."""
    free, edges = 4, None if isinstance(silence, float) else silence
    chance = silence if isinstance(silence, float) else silence[0]
    yield 0, 1, mark if edges else "<eps>", "<eps>", -math.log1p(-chance)
    if edges:
        yield from [(0, 2, "SIL", "<eps>", -math.log(chance)), (2, 2, "#0", "#0"), (2, -math.log(edges[1]))]
    elif chance:
        yield from [(0, 2, "<eps>", "<eps>", -math.log(chance)), (2, 3, "SIL", "<eps>"), (3, 1, mark, "<eps>")]
    yield from [(1, 1, "#0", "#0"), (1, -math.log(edges[2]) if edges else 0)]
    for entry, spelling in zip(lexicon, spellings, strict=True):
        after, paused, plain = entry.silence if edges else (chance, 1, 1)
        starts = [(1, plain), (2, paused)] if edges else [(1, 1)]
        ends = (
            [(1, mark, 1 - after), (2, "SIL", after)]
            if edges
            else [(1, spelling[-1], 1 - after), (2, spelling[-1], after)]
        )
        origins, word = [(state, -math.log(factor * entry.probability)) for state, factor in starts], entry.word
        for phone in spelling if edges else spelling[:-1]:
            yield from ((state, free, phone, word, cost) for state, cost in origins)
            origins, word, free = [(free, 0)], "<eps>", free + 1
        for state, cost in origins:
            yield from ((state, end, label, word, cost - math.log(share)) for end, label, share in ends if share)


def make_lang(
    folder: Path, phones: Sequence[str], lexicon: Sequence[Pronunciation], silence: float | Sequence[float] = 0.5
) -> Path:
    """A lang folder like prepare_lang.sh's. `phones` starts with <eps>, and has the optional silence SIL.

    `silence` is its probability, or as in silprob.txt: that at the start, and the end's factors with and without it.
    """
    has_places = "SIL_B" in phones
    spellings = _spellings(lexicon, has_places)
    marks = [
        f"#{number}" for number in range(2 + max(int(one[-1][1:]) if one[-1][0] == "#" else 0 for one in spellings))
    ]
    words = ["<eps>", *sorted({entry.word for entry in lexicon}), "#0", "<s>", "</s>"]
    (folder / "phones").mkdir(parents=True)
    for name, symbols in (("phones.txt", [*phones, *marks]), ("words.txt", words)):
        _write_lines(folder / name, ((symbol, number) for number, symbol in enumerate(symbols)))
    _write_lines(folder / "phones/disambig.int", ([len(phones) + number] for number in range(len(marks))))
    if has_places:
        places = ((number, PLACES.get(phone[-2:], "nonword")) for number, phone in enumerate(phones) if number)
        _write_lines(folder / "phones/word_boundary.int", places)
    _write_lines(folder / "L.txt", _lexicon_arcs(lexicon, spellings, marks[-1], silence))
    run(
        "fstcompile --isymbols=phones.txt --osymbols=words.txt L.txt | fstarcsort --sort_type=olabel > L_disambig.fst",
        folder,
    )
    return folder


def make_g(lang: Path, arpa: Path, output: Path | None = None) -> Path:
    output = output or lang / "G.fst"
    run(f"gunzip -cf {arpa} | arpa2fst --disambig-symbol='#0' --read-symbol-table={lang}/words.txt - {output}")
    return output


def make_graph(lang: Path, model: Path, graph: Path, transition_scale: float = 1, self_loop_scale: float = 0.1) -> Run:
    """The programs that mkgraph.sh runs, less its checks that each stage is stochastic."""
    facts = dict(line.split() for line in run(f"tree-info {model}/tree").output.splitlines())
    context = f"--context-size={facts['context-width']} --central-position={facts['central-position']}"
    determinize = "fstdeterminizestar --use-log=true"
    steps = [
        f"fsttablecompose {lang}/L_disambig.fst {lang}/G.fst | {determinize} | fstminimizeencoded"
        " | fstpushspecial > LG",
        f"fstcomposecontext {context} --read-disambig-syms={lang}/phones/disambig.int ilabels LG"
        " | fstarcsort --sort_type=ilabel > CLG",
        f"make-h-transducer --disambig-syms-out=disambig_tid.int --transition-scale={transition_scale} ilabels"
        f" {model}/tree {model}/final.mdl > Ha",
        f"fsttablecompose Ha CLG | {determinize} | fstrmsymbols disambig_tid.int | fstrmepslocal"
        " | fstminimizeencoded > HCLGa",
        f"add-self-loops --self-loop-scale={self_loop_scale} --reorder=true {model}/final.mdl HCLGa"
        " | fstconvert --fst_type=const > HCLG.fst",
        f"rm LG CLG Ha HCLGa ilabels; cp -r {lang}/words.txt {lang}/phones.txt {lang}/phones .; chmod -R u+w .",
    ]
    graph.mkdir(parents=True, exist_ok=True)
    return run("; ".join(steps), graph)


def symbols(path: Path) -> dict[str, str]:
    """Each number's name."""
    return {number: name for name, number in map(str.split, path.read_text().splitlines())}


def transcripts(lines: str, words: Mapping[str, str]) -> dict[str, str]:
    """From a text archive of word numbers."""
    return {key: " ".join(map(words.__getitem__, numbers)) for key, *numbers in map(str.split, lines.splitlines())}
