"""Finds a neural model's files, in a folder or on the Hugging Face hub."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from lvwfst.acoustic.versions import FileVersion, matching_files
from lvwfst.base.files.text import read_json
from lvwfst.base.problems import Error, OptionError, StrPath, first_line, option
from lvwfst.tokens.files import may_hold_tokenizer

_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")
_WITH_CHOICES = re.compile(r"(.+?)(?:@([\w./-]+))?(?:#([\w-]+))?")
# The folders inside a model's own that may hold its files. The last three are those of Vosk's Zipformer models.
_INNER_FOLDERS = ("", "onnx/", "language_model/", "am/", "am-onnx/", "lang/")
# The files on which scores depend
_SCORING_FILES = (
    r".+\.(onnx([._]data.*)?|weights.*|safetensors|model)|(pytorch_model|adapter).*\.bin"
    r"|(.*(config|tokens|tokens_map|tokenizer|index)|vocab|alphabet)\.json|(.*tokens|vocab|units)\.txt"
)
# A model that was fetched has one of these in the hub's cache.
_FIRST_FETCHED = ("config.json", "tokens.txt", "vocab.json", "vocab.txt", "tokenizer.json", "units.txt")


@dataclass(frozen=True)
class ModelName:
    """Written as PLACE@REVISION#LANGUAGE, so that one string finds the model again."""

    place: str  # A path, or a name on the hub
    revision: str | None = None
    language: str | None = None

    @classmethod
    def of(cls, model: StrPath) -> "ModelName":
        name = os.fspath(model)
        if os.path.exists(name) or not (parts := _WITH_CHOICES.fullmatch(name)):
            return cls(name)
        # A path may hold an @ of its own.
        without_language = name.removesuffix(f"#{parts[3]}")
        return cls(without_language, None, parts[3]) if os.path.exists(without_language) else cls(*parts.groups())

    def with_choices(self, revision: str | None, language: str | None) -> "ModelName":
        for keyword, value, pattern in (("revision", revision, r"[\w./-]+"), ("language", language, r"[\w-]+")):
            if value is not None and not (isinstance(value, str) and re.fullmatch(pattern, value)):
                raise OptionError(f"{option(keyword, value)}: give a name of letters, digits and hyphens.")
        return ModelName(self.place, revision or self.revision, language or self.language)

    @property
    def is_on_hub(self) -> bool:
        is_path = os.path.lexists(self.place) or self.place.endswith(".onnx")
        return bool(_HUB_NAME.fullmatch(self.place)) and not is_path

    @classmethod
    def names_a_model(cls, model: StrPath) -> bool:
        name = cls.of(model)
        if os.path.isdir(name.place):
            return any(one == "config.json" or one.endswith(".onnx") for one in _local_names(Path(name.place)))
        is_onnx_file = name.place.endswith(".onnx") and os.path.isfile(name.place)
        return is_onnx_file or (isinstance(model, str) and name.is_on_hub)

    def local_files(self, *more: Path) -> list[Path]:
        """Those on which its scores depend."""
        if self.is_on_hub:
            return []
        place = Path(self.place)
        folder = place if place.is_dir() else place.parent
        partner = folder.parent if folder.name == "onnx" else folder / "onnx"
        usual = matching_files(folder, _SCORING_FILES) + matching_files(partner, _SCORING_FILES)
        return list(dict.fromkeys([*usual, *more]))

    def cached_folder(self) -> Path | None:
        """Where the hub's cache has its files. The folder is named for their commit."""
        from huggingface_hub import try_to_load_from_cache

        cached = (try_to_load_from_cache(self.place, name, revision=self.revision) for name in _FIRST_FETCHED)
        return next((Path(path).parent for path in cached if isinstance(path, str)), None)

    def __str__(self) -> str:
        revision = f"@{self.revision}" if self.revision else ""
        language = f"#{self.language}" if self.language else ""
        return self.place + revision + language


def _local_names(folder: Path) -> list[str]:
    return sorted(
        inner + path.name for inner in _INNER_FOLDERS for path in (folder / inner).glob("*") if path.is_file()
    )


def _is_hub_failure(error: Exception) -> bool:
    """The hub's client lets through the errors of its HTTP library, which each major version has changed."""
    library = type(error).__module__.partition(".")[0]
    return isinstance(error, OSError | RuntimeError | ValueError) or library.startswith(("huggingface_hub", "httpx"))


class ModelFiles:
    """A hub model's files are fetched one by one, as they are asked for."""

    def __init__(self, name: ModelName) -> None:
        self.network: str | None = None  # The ONNX file, if the user named one
        self._folder: Path | None = None
        if not name.is_on_hub:
            if name.revision is not None:
                raise Error(f"{name.place}: only a model on the hub has revisions. Leave out {option('revision')}.")
            # Links are not followed. One may lead into the hub's cache, where a file has no neighbours.
            path = Path(os.path.abspath(name.place))
            name = replace(name, place=str(path))
            self._folder = path
            if not path.is_dir():
                is_in_inner_folder = path.parent.name == "onnx" and (path.parents[1] / "config.json").exists()
                self._folder = path.parents[1] if is_in_inner_folder else path.parent
                self.network = path.relative_to(self._folder).as_posix()
        self.name = name
        self.version = FileVersion(str(name), name.local_files)

    @contextmanager
    def _hub(self) -> Iterator[Any]:
        try:
            import huggingface_hub
        except ImportError:
            raise Error(
                f"{self.name}: no such folder, and a model on the Hugging Face hub needs the `onnx` or `neural` extra. "
                "Check the path, or run `pip install '.[onnx]'` in lvwfst's folder."
            ) from None
        try:
            yield huggingface_hub
        except Exception as error:
            if not _is_hub_failure(error):
                raise
            raise Error(
                f"{self.name}: no such folder, and cannot fetch it as a Hugging Face model "
                f"({first_line(error)[:200]}). Check the name or the path."
            ) from None

    @cached_property
    def names(self) -> list[str]:
        """Those of all files, from the model's folder."""
        if self._folder is None:
            with self._hub() as hub:
                try:
                    return sorted(hub.list_repo_files(self.name.place, revision=self.name.revision))
                except Exception as error:
                    # Without a network, what was fetched before still serves.
                    self._folder = self.name.cached_folder() if _is_hub_failure(error) else None
                    if self._folder is None:
                        raise
        return _local_names(self._folder)

    def path(self, name: str) -> Path:
        if self._folder:
            return self._folder / name
        with self._hub() as hub:
            return Path(hub.hf_hub_download(self.name.place, name, revision=self.name.revision))

    def settings(self, name: str) -> dict[str, Any]:
        """The object in a JSON file. It is empty if there is no such file."""
        content = read_json(self.path(name)) if name in self.names else {}
        if not isinstance(content, dict):
            raise Error(f"{self.path(name)}:1: expected a JSON object. Repair or replace the file.")
        return content

    def feature_settings(self) -> dict[str, Any]:
        """Those of a Hugging Face feature extractor, wherever a version of transformers or Optimum has put them."""
        for folder in ("", "onnx/"):
            for name in ("preprocessor_config.json", "feature_extractor_config.json"):
                if stated := self.settings(folder + name):
                    return stated
            if isinstance(inner := self.settings(f"{folder}processor_config.json").get("feature_extractor"), dict):
                return inner
        return {}

    def fetch_weights(self, names: Iterable[str]) -> None:
        """Takes ONNX files and those that they keep their weights in. `version` lacks any with unusual names."""
        paths = []
        for name in sorted(names):
            if not (self.path(name).is_file() if self._folder else name in self.names):
                raise Error(f"{self.name}: its weights are in {name[:80]!r}, which is missing. Put that file there.")
            paths.append(self.path(name))
        if not self.name.is_on_hub:
            self.version = FileVersion(str(self.name), partial(self.name.local_files, *paths))

    def tokenizers(self) -> Iterator[Path]:
        return (self.path(name) for name in self.names if may_hold_tokenizer(name) and "language_model/" not in name)
