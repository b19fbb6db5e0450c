"""Measures a search's memory in a process of its own, where no other has left its pages."""

import json
import pickle
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from lvwfst.base.child import run_served
from lvwfst.base.problems import Error, option
from lvwfst.compiler.stages import peak_bytes
from lvwfst.corpus.utterances import Input
from lvwfst.decoding.outcomes import outcomes_of
from lvwfst.decoding.recognizer import Recognizer


def memory_now() -> dict[str, int]:
    """Bytes: the peak that was resident, and of what is resident now, the part mapped from files."""
    status = Path("/proc/self/status")
    if not status.exists():
        return {"peak_bytes": peak_bytes(), "mapped_bytes": 0}
    fields = {line.split(":")[0]: line.split()[1:] for line in status.read_text().splitlines()}
    return {"peak_bytes": int(fields["VmHWM"][0]) * 1024, "mapped_bytes": int(fields.get("RssFile", [0])[0]) * 1024}


def footprint(recognizer: Recognizer, inputs: Sequence[Input]) -> dict[str, int]:
    job = (recognizer.graph, recognizer.options, recognizer.model.given_name, recognizer.biasing.hotwords, inputs)
    done = run_served(__name__, job)
    if done.returncode:
        raise Error(
            f"{recognizer.graph.name}: measuring memory failed with status {done.returncode}. "
            f"Leave it out with {option('memory', False)}."
        )
    return dict(json.loads(done.stdout))


def serve() -> None:
    graph, options, model, hotwords, inputs = pickle.load(sys.stdin.buffer)
    for _ in outcomes_of(Recognizer.of(graph, asdict(options), model, hotwords), inputs, 1, None):
        pass
    json.dump(memory_now(), sys.stdout)
