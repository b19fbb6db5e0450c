"""`convert_model`, and the table of the kinds of checkpoint."""

import json
import shutil
from importlib import import_module
from pathlib import Path

from lvwfst.acoustic.neural.checkpoint_config import usable_config
from lvwfst.acoustic.neural.files import ModelFiles, ModelName
from lvwfst.base.files import disk
from lvwfst.base.files.output import replacing_folder
from lvwfst.base.files.text import read_json
from lvwfst.base.problems import Error, StrPath, examples, file_errors, first_line, require_choice, require_path
from lvwfst.tokens.files import may_hold_tokenizer
from lvwfst.tokens.token_json import ADDED_TOKENS, SETTINGS

PRECISIONS = ("int8", "float32")
_LIKE_WAV2VEC2 = "wav2vec2 wav2vec2-conformer hubert wavlm data2vec-audio unispeech unispeech-sat sew sew-d"
# For each model_type of a config.json, the module in this folder whose `convert(files, draft)` writes it
KINDS = {
    "parakeet_ctc": "parakeet",
    "parakeet_rnnt": "parakeet_transducer",
    "parakeet_tdt": "parakeet_transducer",
    "wav2vec2-bert": "w2v_bert",
} | dict.fromkeys(_LIKE_WAV2VEC2.split(), "wav2vec2")
_CONFIG = "config.json"
# There a folder lists its files, so that converting again replaces none but those.
_OWN_FILES = "lvwfst_files"
_CARRIED_OVER = (
    ADDED_TOKENS,
    "alphabet.json",
    "preprocessor_config.json",
    "processor_config.json",
    "special_tokens_map.json",
    SETTINGS,
    "vocab.json",
)


def _names_in(folder: Path) -> set[str]:
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_symlink() or not path.is_dir()}


def _check_replaceable(output: Path) -> None:
    with file_errors(output, "write"):
        if output.exists() and not output.is_dir():
            raise Error(f"{output}: this is a file, and a model is a folder. Choose another name.")
        if not output.exists() or not any(output.iterdir()):
            return
        config = read_json(output / _CONFIG) if (output / _CONFIG).is_file() else None
        own = config.get(_OWN_FILES) if isinstance(config, dict) else None
        if not isinstance(own, list):
            raise Error(
                f"{output}: this folder is no converted model, so it will not be replaced. Choose another name."
            )
        if others := sorted(name for name in _names_in(output) if name not in [*own, _CONFIG, ".DS_Store"]):
            raise Error(f"{output}: replacing this model would lose {examples(others)}. Move that out first.")


def _kind_of(files: ModelFiles) -> str:
    if _OWN_FILES in files.settings(_CONFIG) or files.network:
        raise Error(f"{files.name}: it is in ONNX already. Give the Hugging Face checkpoint that it was made from.")
    config = usable_config(files)
    if "model_type" not in config:
        raise Error(f"{files.name}: it has no config.json with a model_type. Give a Hugging Face checkpoint.")
    model_type = str(config["model_type"])
    if model_type not in KINDS:
        raise Error(
            f"{files.name}: its model_type is {model_type[:40]!r}, and only these are converted: {', '.join(KINDS)}. "
            "Another CTC checkpoint runs as it is, with the `neural` extra."
        )
    return KINDS[model_type]


def _carry_over(files: ModelFiles, folder: Path) -> None:
    """The tokenizer, the settings of the features, and the LM."""
    for name in files.names:
        is_tokenizer = may_hold_tokenizer(name) and "/" not in name
        if name in _CARRIED_OVER or is_tokenizer or Path(name).parent == Path("language_model"):
            (folder / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(files.path(name), folder / name)
            disk.sync_path(folder / name)


def convert_model(
    model: StrPath,
    output: StrPath,
    *,
    precision: str = "int8",
    revision: str | None = None,
    language: str | None = None,
) -> Path:
    """Writes a Hugging Face checkpoint as ONNX, which runs faster, in less memory, and with no torch.

    Parakeet, with a CTC, an RNN-T or a TDT head, needs the `onnx` extra, and sherpa-onnx runs the result too.
    wav2vec2, its kin and w2v-BERT need `neural` too, but only to be converted.

    Args:
        model: The checkpoint's folder, or its name on the hub.
        output: The folder to write, with the tokenizer and any LM. It appears only when it is whole, and replaces
            nothing but an earlier conversion.
        precision: "int8", which suits a CPU, or "float32", which suits a GPU.
        revision: The branch, tag or commit of a model on the hub.
        language: Chooses among the languages of an MMS model. The result has that one alone.

    Returns:
        The folder, to give as a `model`.

    Raises:
        Error: There is no such checkpoint, it is damaged or of another kind, or `output` holds other files.

    Example:
        >>> import lvwfst
        >>> folder = lvwfst.convert_model("nvidia/parakeet-ctc-0.6b", "parakeet")  # doctest: +SKIP
        >>> graph = lvwfst.compile_graph(folder, lm="en-us")  # doctest: +SKIP
    """
    require_path("model", model, "a checkpoint's name or folder")
    require_path("output", output)
    require_choice("precision", precision, PRECISIONS)
    name = ModelName.of(model).with_choices(revision, language)
    if not (name.is_on_hub or Path(name.place).is_dir() or name.place.endswith(".onnx")):
        raise Error(f"{model}: no such folder. Give a Hugging Face checkpoint's folder, or its name on the hub.")
    _check_replaceable(Path(output))
    files = ModelFiles(name)
    try:
        from lvwfst.acoustic.neural.convert.kind import Draft

        kind = import_module(f"{__package__}.{_kind_of(files)}")
    except ImportError as error:
        extras = "onnx,neural" if error.name in ("torch", "transformers") else "onnx"
        raise Error(
            f"{files.name}: cannot convert it ({first_line(error)[:120]}). "
            f"Run `pip install '.[{extras}]'` in lvwfst's folder."
        ) from None

    with replacing_folder(output) as folder:
        draft = Draft(folder, precision)
        kind.convert(files, draft)
        _carry_over(files, folder)
        config = draft.config | {_OWN_FILES: sorted(_names_in(folder))}
        (folder / _CONFIG).write_text(json.dumps(config, indent=1) + "\n", encoding="utf-8")
        # Converting takes a while, in which files may have come.
        _check_replaceable(Path(output))
    return Path(output)
