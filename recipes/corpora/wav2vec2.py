"""wav2vec2's log probabilities for the two sets, clean and in babble.

The tests compare lvwfst's scores with these, so they come straight from `transformers`.
"""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import soundfile

from lvwfst.base.problems import Error, first_line, log
from recipes.corpora import sources
from recipes.corpora.job import SETS, Job
from recipes.corpora.librispeech import texts_of_set

SAMPLE_RATE = 16000
# Utterance i is mixed with utterances i + 30, i + 60, ... of its set, which are other speakers'.
BABBLE_OFFSETS = (30, 60, 90, 120)
BABBLE_DECIBELS = 14

Scorer = Callable[[np.ndarray], np.ndarray]


def _level(samples: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(samples))))


def in_babble(recordings: Sequence[np.ndarray], decibels: float = BABBLE_DECIBELS) -> Iterator[np.ndarray]:
    for number, speech in enumerate(recordings):
        others = (recordings[(number + offset) % len(recordings)] for offset in BABBLE_OFFSETS)
        # Each voice is brought to the same power as a whole, and then looped or cut to length.
        babble = np.sum([np.resize(other / _level(other), len(speech)) for other in others], axis=0)
        yield speech + babble * (_level(speech) / _level(babble) / 10 ** (decibels / 20))


def load_network() -> tuple[dict[str, int], Scorer]:
    """Each token's column, and what scores samples."""
    name = os.environ.get("LVWFST_WAV2VEC2") or sources.WAV2VEC2
    try:
        import torch
        import transformers
    except ImportError:
        raise Error("wav2vec2: this part needs torch and transformers. Run `pip install '.[neural]'`.") from None
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        processor = transformers.AutoProcessor.from_pretrained(name)
        network = transformers.AutoModelForCTC.from_pretrained(name).eval()
    except Exception as error:  # These and the hub's client share no base class.
        raise Error(f"{name}: cannot load it ({first_line(error)}). Name a copy's folder in LVWFST_WAV2VEC2.") from None

    def score(samples: np.ndarray) -> np.ndarray:
        with torch.inference_mode():
            inputs = processor.feature_extractor(samples, sampling_rate=SAMPLE_RATE, return_tensors="pt")
            return np.asarray(network(**inputs).logits[0].log_softmax(-1), np.float16)

    return dict(sorted(processor.tokenizer.get_vocab().items(), key=lambda item: item[1])), score


def build_scores(job: Job) -> None:
    columns, score = load_network()
    for name in SETS:
        keys, folder = list(texts_of_set(job.corpora, name)), f"librispeech/{name}"
        clean = [soundfile.read(job.corpora / folder / "audio" / f"{key}.flac")[0] for key in keys]
        (job.draft / folder).mkdir(parents=True)
        for file, recordings in (("wav2vec2-base-960h.npz", clean), ("wav2vec2-babble.npz", in_babble(clean))):
            log.info(f"Scoring {len(keys)} utterances for {folder}/{file}")
            scores: dict[str, Any] = dict(zip(keys, map(score, recordings), strict=True))
            np.savez_compressed(job.draft / folder / file, **scores)
    (job.draft / "librispeech/wav2vec2-vocab.json").write_text(json.dumps(columns))
