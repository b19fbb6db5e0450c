"""The public files that the corpora are made of."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Source:
    name: str  # Of its file, among the downloads and on a mirror
    url: str
    md5: str | None = None


def _librispeech(part: str, md5: str) -> Source:
    return Source(f"{part}.tar.gz", f"https://www.openslr.org/resources/12/{part}.tar.gz", md5)


def _github(repository: str, commit: str) -> Source:
    """GitHub publishes no checksums of these archives, and may pack them anew. The commit fixes what they hold."""
    name = repository.partition("/")[2]
    return Source(f"{name}-{commit}.tar.gz", f"https://github.com/{repository}/archive/{commit}.tar.gz")


def _fleurs(locale: str) -> tuple[Source, Source]:
    """The table of a language's test set, and its recordings."""
    commit = "70bb2e84b976b7e960aa89f1c648e09c59f894dd"
    folder = f"https://huggingface.co/datasets/google/fleurs/resolve/{commit}/data/{locale}"
    table = Source(f"fleurs-{locale}-test.tsv", f"{folder}/test.tsv")
    return table, Source(f"fleurs-{locale}-test.tar.gz", f"{folder}/audio/test.tar.gz")


TEST_CLEAN = _librispeech("test-clean", "32fa31d27d2e1cad72775fee3f4849a9")
DEV_CLEAN = _librispeech("dev-clean", "42e2234ba48799c1f50f24a7926300a1")
TRAIN_CLEAN = _librispeech("train-clean-100", "2a93770f6d5c6c964bc36631d331a522")
AN4 = _github("cmusphinx/an4", "b567d132f43304e70a2b2eca6077f22255311812")
BIASING = _github("facebookresearch/fbai-speech", "43cdb3ca9644a755d5c6cc55cbcc91132f85ed44")
KALDI = _github("kaldi-asr/kaldi", "f4007661023b98b8081fd875029f0dee62242fd1")
POCKETSPHINX = _github("cmusphinx/pocketsphinx", "511126b492dcb267cf30d49d631946d7b61a9530")
COFFEE = _github("Picovoice/speech-to-intent-benchmark", "47b1ca63afe4f08cb83e1f70fec16764879bd130")
LJSPEECH = Source(
    "LJSpeech-1.1.tar.bz2",
    "https://data.keithito.com/data/speech/LJSpeech-1.1.tar.bz2",
    "c4763be9595ddfa79c2fc6eaeb3b6c8e",
)
FLEURS = {"de": _fleurs("de_de"), "es": _fleurs("es_419"), "fr": _fleurs("fr_fr")}
WAV2VEC2 = "facebook/wav2vec2-base-960h"
