"""Finds the files of a Kaldi model: in a recipe's exp/ folder, or in a Vosk model's."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from lvwfst.acoustic.kaldi.mfcc import MfccComputer
from lvwfst.acoustic.versions import matching_files
from lvwfst.base.problems import Error, StrPath
from lvwfst.formats.kaldi.options import OptionFile, read_options

MODEL_NAME, TREE_NAME = "final.mdl", "tree"
# As from exp/chain/tdnn up to the recipe, which holds conf/
_LEVELS_BELOW_RECIPE = 3
_SCORING_FILES = r".+\.o?alimdl|final\.mat|(cmvn|delta|splice)_opts|frame_subsampling_factor"


@dataclass(frozen=True)
class ModelFolder:
    model: Path  # final.mdl, or another .mdl file

    @classmethod
    def at(cls, path: StrPath) -> "ModelFolder | None":
        """`path` is the folder, or the model file itself. A folder with only a tree counts, for a better error."""
        path = Path(path)
        if os.path.isfile(path):
            return cls(path) if path.suffix == ".mdl" else None
        holds_model = (
            place for place in (path, path / "am") for name in (MODEL_NAME, TREE_NAME) if os.path.isfile(place / name)
        )
        return next((cls(place / MODEL_NAME) for place in holds_model), None)

    @property
    def root(self) -> Path:
        """Vosk keeps the model in am/, beside conf/ and graph/. Its older models have all in one folder."""
        return self.model.parent.parent if self.model.parent.name == "am" else self.model.parent

    def beside(self, name: str) -> Path:
        return self.model.with_name(name)

    def tree(self) -> Path:
        if os.path.isfile(path := self.beside(TREE_NAME)):
            return path
        if self.model.parent != self.root or os.path.isfile(self.beside("HCLr.fst")):
            raise Error(
                f"{self.root}: this Vosk model ships no tree, so no new graph can be built for {self.model}. "
                "Use a model that has am/tree, or put the tree that it was trained with there."
            )
        raise Error(f"{path}: there is no tree for {self.model}. Copy it from the folder that trained the model.")

    def unadapted_model(self) -> Path | None:
        """A speaker-adapted model's twin for speech without fMLLR. A folder for online decoding has final.oalimdl."""
        places = (self.model.with_suffix(".alimdl"), self.beside("final.alimdl"), self.beside("final.oalimdl"))
        return next(filter(os.path.exists, places), None)

    def online_cmvn_config(self) -> Path | None:
        """What final.oalimdl was trained with in the place of cmvn_opts, if that model is the one to use."""
        path = self.root / "conf" / "online_cmvn.conf"
        return path if self.unadapted_model() == self.beside("final.oalimdl") and os.path.isfile(path) else None

    def scoring_files(self) -> list[Path]:
        online = self.online_cmvn_config()
        return [self.model, *matching_files(self.model.parent, _SCORING_FILES), *([online] if online else [])]

    def phone_tables(self) -> list[Path]:
        """Those that exist. A graph's comes first, as the lists in phones/ lie beside it."""
        places = (self.root / "graph" / "phones.txt", self.beside("phones.txt"))
        return [path for path in places if os.path.isfile(path)]

    def feature_config(self) -> Path | None:
        """The model's own mfcc.conf, or its recipe's."""
        folders = [self.model.parent, *self.model.absolute().parents[: 1 + _LEVELS_BELOW_RECIPE]]
        places = [folders[0] / "mfcc.conf", *(folder / "conf" / "mfcc.conf" for folder in folders[1:])]
        return next(filter(os.path.isfile, places), None)

    def usable_config(self) -> OptionFile | None:
        """A file that was not asked for must not stop a user who decodes scores, so its faults wait for audio."""
        if path := self.feature_config():
            with suppress(Error):
                MfccComputer(config := read_options(path))
                return config
        return None
