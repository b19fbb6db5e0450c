"""pyctcdecode's interface. docs/pyctcdecode.md lists what differs."""

import sys
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec

from lvwfst.compat.pyctcdecode.alphabet import Alphabet
from lvwfst.compat.pyctcdecode.decoder import BeamSearchDecoderCTC, build_ctcdecoder
from lvwfst.compat.pyctcdecode.language_model import LanguageModel

__all__ = ["Alphabet", "BeamSearchDecoderCTC", "LanguageModel", "build_ctcdecoder", "install"]


def install() -> None:
    """Makes `import pyctcdecode` give this package, for the rest of the process. No file changes.

    It is for code that imports pyctcdecode itself, as transformers does when it loads a model's LM. That also asks for
    `kenlm` without using it, so an empty module takes that name if KenLM is not installed.

    Example:
        >>> from lvwfst.compat.pyctcdecode import install
        >>> install()  # doctest: +SKIP
        >>> from transformers import AutoProcessor  # doctest: +SKIP
        >>> processor = AutoProcessor.from_pretrained("wav2vec2-with-lm")  # doctest: +SKIP
    """
    for part in ("", ".alphabet", ".constants", ".decoder", ".language_model"):
        sys.modules["pyctcdecode" + part] = sys.modules[__name__ + part]
    if not find_spec("kenlm"):
        sys.modules["kenlm"] = module_from_spec(ModuleSpec("kenlm", None))
    if find_spec("transformers"):
        _mend_transformers()


def _mend_transformers() -> None:
    """Lets `Wav2Vec2ProcessorWithLM.from_pretrained` get as far as its decoder."""
    import transformers

    def load_parts(name: str, **kwargs: object) -> list[object]:
        loaders = transformers.AutoFeatureExtractor, transformers.AutoTokenizer
        return [loader.from_pretrained(name, **kwargs) for loader in loaders]

    # Version 4 looks for pyctcdecode only among pip's packages, and keeps the answer here.
    transformers.utils.import_utils._pyctcdecode_available = True  # noqa: SLF001
    # Version 5.27 still calls this method, but no longer has it.
    if not hasattr(transformers.ProcessorMixin, "_get_arguments_from_pretrained"):
        transformers.ProcessorMixin._get_arguments_from_pretrained = staticmethod(load_parts)  # noqa: SLF001
