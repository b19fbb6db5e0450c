"""Hugging Face CTC models, run through `transformers`."""

import importlib.util
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from lvwfst.acoustic.ctc.files import ModelFiles
from lvwfst.acoustic.ctc.model import CtcModel, measure_frames, transducer_error
from lvwfst.acoustic.ctc.tokens import scheme_for
from lvwfst.cores import thread_limit
from lvwfst.formats.token_json import read_token_json, refuse_language
from lvwfst.formats.token_set import TokenSet
from lvwfst.problems import Error, first_line, log, option

# The names of the last layer's weights
_HEADS = ("lm_head.", "ctc_head.")
_TRANSDUCERS = ("rnnt", "tdt", "transducer")
_LOADING = threading.Lock()


def is_installed() -> bool:
    names = ("torch", "transformers")
    return all(sys.modules[name] if name in sys.modules else importlib.util.find_spec(name) for name in names)


class NeuralModel(CtcModel):
    """The weights are loaded at first need, as compiling needs none."""

    def __init__(self, files: ModelFiles) -> None:
        super().__init__(files)
        self._network: Any = None
        stated = files.settings("config.json")
        kinds = f"{stated.get('model_type')} {stated.get('architectures')}".lower()
        if any(kind in kinds for kind in _TRANSDUCERS):
            raise transducer_error(self.name)
        with self._loading() as transformers:
            config = self._fetch(transformers.AutoConfig)
            self._extractor = self._fetch(transformers.AutoFeatureExtractor)
            self.sample_rate = self._extractor.sampling_rate
        if "ctc" not in kinds or self._stored_without_head():
            self.prepare_for_audio()
        self.token_set = self._load_tokens(config)
        self.num_columns = len(self.token_set.tokens)
        has_adapter = getattr(config, "add_adapter", True)
        self.stride = (
            measure_frames(self._run, self.sample_rate).stride if has_adapter else config.inputs_to_logits_ratio
        )
        self.frame_shift = self.stride / self.sample_rate

    @contextmanager
    def _loading(self) -> Iterator[Any]:
        try:
            import torch  # noqa: F401
            import transformers
        except ImportError:
            raise Error(
                f"{self.name}: it has no ONNX file, and a Hugging Face checkpoint needs the `neural` extra. "
                "Run `pip install '.[neural]'` in lvwfst's folder."
            ) from None
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        try:
            yield transformers
        except Exception as error:  # transformers and the hub client share no base class for theirs.
            raise Error(
                f"{self.name}: cannot load it as a Hugging Face CTC model ({first_line(error)[:200]}). "
                "Check the name or the path."
            ) from None

    def _fetch(self, kind: Any, **options: object) -> Any:
        return kind.from_pretrained(self._files.name.place, revision=self._files.name.revision or "main", **options)

    def _stored_without_head(self) -> bool:
        """Whether a local checkpoint's list of weights shows that, whatever its config says."""
        if self._files.name.is_on_hub or "model.safetensors" not in self._files.names:
            return False
        with self._loading():
            from safetensors import safe_open

            with safe_open(self._files.path("model.safetensors"), "np") as weights:
                return not any(name.startswith(_HEADS) for name in weights.keys())  # noqa: SIM118

    def _load_tokens(self, config: Any) -> TokenSet:
        files, language = self._files, self._files.name.language
        if "vocab.json" not in files.names:
            refuse_language(self.name, language)
        elif language is not None:
            # For its error, which lists the languages that there are
            read_token_json(files.path("vocab.json"), None, language)
        with self._loading() as transformers:
            tokenizer = self._fetch(transformers.AutoTokenizer, **{"target_lang": language} if language else {})
            # Each of MMS's languages has a last layer of its own.
            size = len(tokenizer.vocab[language]) if language else config.vocab_size
            names = tokenizer.convert_ids_to_tokens(list(range(size)))
        if not language and (usual := getattr(tokenizer, "target_lang", None)):
            log.info(f"{self.name}: its language is {usual!r}. {option('language')} chooses another.")
        tokens = [token or f"<{column}>" for column, token in enumerate(names)]
        blank = scheme_for(TokenSet(self.name, tokens, config.pad_token_id)).blank
        separator = getattr(tokenizer, "word_delimiter_token", None)
        return TokenSet(self.name, tokens, blank, separator=separator, tokenizer_files=files.tokenizers)

    def prepare_for_audio(self) -> None:
        with _LOADING:
            self._network = self._network or self._load_network()

    def _load_network(self) -> Any:
        name = self._files.name
        with self._loading() as transformers:
            import torch

            if (limit := thread_limit()) and limit < torch.get_num_threads():
                torch.set_num_threads(limit)
            network, report = self._fetch(transformers.AutoModelForCTC, output_loading_info=True)
            if name.language and getattr(network.config, "adapter_attn_dim", None):
                network.load_adapter(name.language, revision=name.revision)
        # transformers fills missing weights at random.
        if any(weight.startswith(_HEADS) for weight in report["missing_keys"]):
            raise Error(
                f"{self.name}: the checkpoint has no trained CTC head, so it was only pretrained, or made for another "
                "task. Give one that was fine-tuned for speech recognition."
            )
        # Half precision is slow or missing on a CPU.
        return network.float().eval()

    def _run(self, samples: np.ndarray) -> np.ndarray:
        import torch

        self.prepare_for_audio()
        with torch.inference_mode():
            logits = self._network(
                **self._extractor(samples, sampling_rate=self.sample_rate, return_tensors="pt")
            ).logits
            return np.asarray(logits[0].log_softmax(-1))
