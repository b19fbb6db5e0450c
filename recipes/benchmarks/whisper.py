"""What a graph gains for whisper-base under `generate`, what harm it does, and the time that the processor takes."""

import time
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import coffee
import neural_sets
import torch
import transformers
from common import SAMPLE_RATE, Bench, benchmark, print_table
from hotwords import HOTWORDS, MANY_HOTWORDS, Task, task_of
from transformers.modeling_outputs import BaseModelOutput

import lvwfst
from lvwfst.compat.transformers import GraphLogitsProcessor

MODEL = "openai/whisper-base"
_BATCH = 8
_MOST_TOKENS = 110  # No utterance needs as many, and a prompt may make the model repeat itself.
_TIMED_EVERY = 25
# From an utterance's id to more keywords for `generate`
Keywords = Callable[[str], dict[str, Any]]


@cache
def _model(dtype: Any = torch.bfloat16) -> Any:
    """bfloat16 is three times as quick as float32, on a CPU that has it."""
    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    transformers.logging.set_verbosity_error()
    return transformers.AutoModelForSpeechSeq2Seq.from_pretrained(MODEL, dtype=dtype)


@cache
def _processor() -> Any:
    return transformers.AutoProcessor.from_pretrained(MODEL)


def _features(samples: Any) -> Any:
    return _processor()(samples, sampling_rate=SAMPLE_RATE, return_tensors="pt").input_features


def _graph(bench: Bench, name: str) -> Path:
    flags: list[object] = ["--lm", name]
    if name == "grammar":
        flags = ["--grammar", coffee.grammar(bench.corpora)]
    elif name == "orders":
        flags = ["--lm", bench.made("whisper.arpa", "lm", "train", bench.corpora / "coffee" / "sentences.txt", "-o")]
    return bench.made(f"whisper-{name}", "compile", "--model", MODEL, *flags, "-o")


def _encoded(bench: Bench, name: str) -> dict[str, Any]:
    """The encoder's output for each utterance of a set, [frames, width]. It is computed once and kept."""
    path = bench.work / "scores" / f"whisper-{name}.pt"
    if not path.exists():
        encoder = _model().get_encoder()
        speech = neural_sets.recordings(bench, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        torch.save({key: encoder(_features(one).bfloat16())[0][0] for key, one in speech.items()}, path)
    return dict(list(torch.load(path, mmap=True).items())[:: bench.every])


def _texts(encoded: Mapping[str, Any], graph: Path | None = None, own: Keywords | None = None) -> dict[str, str]:
    """Greedy. Utterances that have no keywords of their `own` go in batches."""
    shared = {"logits_processor": [GraphLogitsProcessor(graph)]} if graph else {}
    keys = list(encoded)
    size = 1 if own else _BATCH
    texts: dict[str, str] = {}
    for batch in (keys[first : first + size] for first in range(0, len(keys), size)):
        frames = BaseModelOutput(torch.stack([encoded[key] for key in batch]))
        keywords = own(batch[0]) if own else shared
        tokens = _model().generate(encoder_outputs=frames, language="en", max_new_tokens=_MOST_TOKENS, **keywords)
        texts.update(zip(batch, _processor().batch_decode(tokens, skip_special_tokens=True), strict=True))
    return texts


def orders(bench: Bench) -> None:
    encoded = _encoded(bench, "test-coffee6")
    said = [order for order in coffee.orders(bench.corpora, "test") if order.id in encoded]
    right = {}
    for name in ("alone", "grammar", "orders"):
        texts = _texts(encoded, None if name == "alone" else _graph(bench, name))
        right[name] = {order.id for order in said if order.is_right(coffee.spoken(texts[order.id]))}
    rows = [[name, len(own), len(own - right["alone"]), len(right["alone"] - own)] for name, own in right.items()]
    print_table(("Graph", f"Right of {len(said)}", "Mended", "Broken"), rows)


def _print_rates(task: Task, results: Mapping[str, Mapping[str, str]]) -> None:
    rows = []
    for name, texts in results.items():
        errors = lvwfst.score({key: task.references[key] for key in texts}, texts, normalize=True, biasing=task.lists)
        rows.append([name, *(f"{rate:.2f}" for rate in (errors.wer, errors.u_wer, errors.b_wer))])
    print_table(("", "WER", "U-WER", "B-WER"), rows)


def _with_hotwords(bench: Bench, task: Task) -> Keywords:
    graph = _graph(bench, "none")
    return lambda key: {"logits_processor": [GraphLogitsProcessor(graph, task.lists[key])]}


def _clean_speech(bench: Bench, size: int = HOTWORDS) -> tuple[dict[str, Any], Task]:
    encoded = _encoded(bench, "test-clean")
    return encoded, task_of(bench, "test", size, encoded)


def hotwords(bench: Bench) -> None:
    encoded, task = _clean_speech(bench)
    _print_rates(task, {"Alone": _texts(encoded), "100 hotwords": _texts(encoded, own=_with_hotwords(bench, task))})


def prompt(bench: Bench) -> None:
    encoded, task = _clean_speech(bench)

    def as_prompt(key: str) -> dict[str, Any]:
        return {"prompt_ids": _processor().get_prompt_ids(" ".join(task.lists[key]), return_tensors="pt")}

    _print_rates(task, {"The list as a prompt": _texts(encoded, own=as_prompt)})


def unsaid(bench: Bench) -> None:
    encoded, task = _clean_speech(bench)
    many = _clean_speech(bench, MANY_HOTWORDS)[1].without_the_said()
    _print_rates(task, {"2,000 unsaid hotwords": _texts(encoded, own=_with_hotwords(bench, many))})


def lms(bench: Bench) -> None:
    encoded, task = _clean_speech(bench)
    _print_rates(task, {name: _texts(encoded, _graph(bench, name)) for name in ("en-us", "orders")})


class _Timed:
    """A processor, and the CPU seconds of making and calling it."""

    def __init__(self, graph: Path, listed: list[str] | None) -> None:
        started = time.process_time()
        self._processor = GraphLogitsProcessor(graph, listed)
        self.seconds = time.process_time() - started

    def __call__(self, tokens: Any, scores: Any) -> Any:
        started = time.process_time()
        scores = self._processor(tokens, scores)
        self.seconds += time.process_time() - started
        return scores


def speed(bench: Bench) -> None:
    """In float32, from samples to tokens, with a new processor for each utterance. Loading is left out."""
    lists = task_of(bench, "test", HOTWORDS, {}).lists
    model = _model(torch.float32)
    rows = []
    for name, kind in (("grammar", "coffee6"), ("none", "clean"), ("en-us", "clean")):
        graph = _graph(bench, name)
        GraphLogitsProcessor(graph)
        speech = list(neural_sets.recordings(bench, f"test-{kind}").items())[:: _TIMED_EVERY * bench.every]
        shares = []
        for beams in (1, 5):
            started = time.process_time()
            own = 0.0
            for key, samples in speech:
                timed = _Timed(graph, lists.get(key))
                model.generate(_features(samples), language="en", num_beams=beams, logits_processor=[timed])
                own += timed.seconds
            shares.append(f"{own / (time.process_time() - started - own):.1%}")
        rows.append([name + ", with 100 hotwords" * (kind == "clean"), *shares])
    print_table(("Graph", "Added to greedy search", "Added to 5 beams"), rows)


if __name__ == "__main__":
    benchmark({part.__name__: part for part in (orders, hotwords, prompt, unsaid, lms, speed)}, __doc__)()
