"""Tells a loaded model from another that has since taken its name."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from weakref import WeakKeyDictionary

from lvwfst.acoustic.ctc.files import ModelName
from lvwfst.acoustic.kaldi.folder import ModelFolder
from lvwfst.acoustic.model import AcousticModel
from lvwfst.base.built_in import part_path
from lvwfst.base.files.digests import digest_of, file_digest
from lvwfst.base.problems import Error, StrPath, file_errors

# A model's folder may also hold logs, graphs and results, which change while the model does not.
_SPHINX_FILE = re.compile(r"mdef|feat\.params|feature_transform|means|variances|mixture_weights|sendump")
_KALDI_FILE = re.compile(r".+\.o?alimdl|final\.mat|(cmvn|delta|splice)_opts|frame_subsampling_factor")
_CTC_FILE = re.compile(
    r".+\.(onnx([._]data.*)?|weights.*|safetensors|model)|(pytorch_model|adapter).*\.bin"
    r"|(.*(config|tokens|tokens_map|tokenizer|index)|vocab|alphabet)\.json|(.*tokens|vocab|units)\.txt"
)


def _matching(folder: Path, pattern: re.Pattern[str]) -> list[Path]:
    return sorted(path for path in folder.glob("*") if pattern.fullmatch(path.name) and os.path.isfile(path))


def _kaldi_files(folder: ModelFolder) -> list[Path]:
    online = folder.online_cmvn_config()
    return [folder.model, *_matching(folder.model.parent, _KALDI_FILE), *([online] if online else [])]


def _ctc_files(name: ModelName) -> list[Path]:
    if name.is_on_hub:
        return []
    place = Path(name.place)
    folder = place if place.is_dir() else place.parent
    partner = folder.parent if folder.name == "onnx" else folder / "onnx"
    return _matching(folder, _CTC_FILE) + _matching(partner, _CTC_FILE)


def _files(family: str, name: StrPath) -> list[Path]:
    """The local files on which a model's scores depend. For a family without a rule here, all in its folder."""
    if family == "sphinx":
        return _matching(Path(part_path(name, "model")), _SPHINX_FILE)
    if family == "kaldi":
        folder = ModelFolder.at(name)
        return _kaldi_files(folder) if folder else []
    if family == "ctc":
        return _ctc_files(ModelName.of(name))
    return [Path(name)] if os.path.isfile(name) else _matching(Path(name), re.compile(".*"))


def _hub_commits(name: ModelName) -> Iterator[str]:
    """The hub's cache keeps each file in a folder that is named for its commit."""
    from huggingface_hub import try_to_load_from_cache

    for file in ("config.json", "tokens.txt", "vocab.json", "vocab.txt", "tokenizer.json", "units.txt"):
        if isinstance(path := try_to_load_from_cache(name.place, file, revision=name.revision), str):
            yield Path(path).parent.name


def stamp_of(family: str, name: StrPath) -> list[tuple[int, int, int]]:
    """It changes whenever a file of the model is written or replaced, and takes no reading."""
    with file_errors(name):
        statuses = [path.stat() for path in _files(family, name) if path.exists()]
    return [(status.st_ino, status.st_size, status.st_ctime_ns) for status in statuses]


@dataclass
class _Loaded:
    stamp: list[tuple[int, int, int]]
    digest: str | None = None
    is_in_use: bool = False


_loaded: WeakKeyDictionary[AcousticModel, _Loaded] = WeakKeyDictionary()


def note_loaded(model: AcousticModel, stamp: list[tuple[int, int, int]]) -> None:
    """`stamp` is from just before its files were read."""
    _loaded[model] = _Loaded(stamp)


def _require_unchanged(model: AcousticModel) -> None:
    if _loaded[model].stamp != stamp_of(model.family, model.name):
        raise Error(f"{model.name}: its files have changed since it was loaded. Load it again.")


def note_in_use(model: AcousticModel) -> None:
    """Some models read the rest of their files only at first use. Those must not be another model's by then."""
    reads_late = type(model).prepare_for_audio is not AcousticModel.prepare_for_audio
    if reads_late and (loaded := _loaded.get(model)) and not loaded.is_in_use:
        _require_unchanged(model)
        loaded.is_in_use = True


def model_digest(model: AcousticModel) -> str:
    """Of the content that it was loaded from, wherever that lies. The files are read at the first call."""
    loaded = _loaded.get(model) or _loaded.setdefault(model, _Loaded(stamp_of(model.family, model.name)))
    if loaded.digest is None:
        files = [(path.name, file_digest(path)) for path in _files(model.family, model.name)]
        _require_unchanged(model)
        name = ModelName.of(model.name)
        commit = next(_hub_commits(name), None) if model.family == "ctc" and name.is_on_hub else None
        # One folder may hold several networks, and one network several languages.
        chosen = Path(name.place).name if os.path.isfile(name.place) else None
        features = model.feature_config and model.feature_config.text
        loaded.digest = digest_of([files, commit, chosen, name.language, features])
    return loaded.digest
