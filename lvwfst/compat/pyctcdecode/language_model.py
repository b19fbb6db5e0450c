"""An LM's file with pyctcdecode's weights for it, and the folder in which both libraries keep them."""

import json
import os
import shutil
from collections.abc import Collection
from pathlib import Path
from typing import Any

import lvwfst
from lvwfst.acoustic.weights import Weights, fusion_weights
from lvwfst.base.files.binary import starts_with
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.files.output import adding_files
from lvwfst.base.files.text import given_lines, read_json, text_lines
from lvwfst.base.problems import Error, OptionError, StrPath, examples, file_errors, require_path
from lvwfst.compat.pyctcdecode.constants import DEFAULT_ALPHA, DEFAULT_BETA, DEFAULT_UNK_LOGP_OFFSET
from lvwfst.formats.ngram import kenlm_header

_PARAMS_FILE = "attrs.json"
_WORDS_FILE = "unigrams.txt"
_PARAMS = ("alpha", "beta", "unk_score_offset", "score_boundary")


def visible_names(folder: StrPath) -> list[str]:
    with file_errors(folder):
        return sorted(name for name in os.listdir(folder) if not name.startswith((".", "__")))


class LanguageModel:
    """An LM's file, and its weights. The file is read when a decoder is made, and the weights whenever that decodes.

    Args:
        kenlm_model: The file, or a `kenlm.Model` of it.
        unigrams, alpha, beta, unk_score_offset: As for `build_ctcdecoder`.
        score_boundary: As `lm_score_boundary` there.

    Example:
        >>> import lvwfst
        >>> from lvwfst.compat.pyctcdecode import LanguageModel
        >>> lvwfst.LanguageModel.train(["no no"]).save("no.arpa")
        >>> lm = LanguageModel("no.arpa", alpha=0.7)
        >>> lm.reset_params(beta=0.0)
        >>> lm.save_to_dir("saved")
        >>> LanguageModel.parse_directory_contents("saved")["kenlm"]
        'saved/no.arpa'
        >>> LanguageModel.load_from_dir("saved").serializable_attrs
        {'alpha': 0.7, 'beta': 0.0, 'unk_score_offset': -10.0, 'score_boundary': True}
    """

    def __init__(
        self,
        kenlm_model: Any,
        unigrams: Collection[str] | None = None,
        alpha: float = DEFAULT_ALPHA,
        beta: float = DEFAULT_BETA,
        unk_score_offset: float = DEFAULT_UNK_LOGP_OFFSET,
        score_boundary: bool = True,
    ) -> None:
        path = os.fsdecode(kenlm_model.path) if hasattr(kenlm_model, "BaseScore") else kenlm_model
        require_path("kenlm_model", path, "a path or a kenlm.Model")
        # Links are not followed, as a file in the hub's cache has lost its name.
        self.path = Path(path).absolute()
        self.unigrams = sorted(set(given_lines("unigrams", () if unigrams is None else unigrams, "a list of words")))
        self.alpha = alpha
        self.beta = beta
        self.unk_score_offset = unk_score_offset
        self.score_boundary = score_boundary
        # A bad weight is refused before the wait for a graph.
        weights_of(self)

    @property
    def serializable_attrs(self) -> dict[str, Any]:
        """What attrs.json holds."""
        return {name: (bool if name == "score_boundary" else float)(getattr(self, name)) for name in _PARAMS}

    def reset_params(self, **params: Any) -> None:
        """Sets those of alpha, beta, unk_score_offset and score_boundary that `params` has, but not to None."""
        new = {name: getattr(self, name) if params.get(name) is None else params[name] for name in _PARAMS}
        fusion_weights("the decoder", new["alpha"], new["beta"], new["unk_score_offset"])
        vars(self).update(new)

    def save_to_dir(self, filepath: StrPath, unigram_encoding: str | None = None) -> None:
        """Writes the LM, its weights and its unigrams into a folder. An LM that KenLM cannot read becomes ARPA.

        Args:
            filepath: The folder. It must hold no other LM.
            unigram_encoding: That of unigrams.txt. By default, UTF-8.
        """
        if not self.path.is_file():
            raise Error(f"{self.path}: the LM is no longer there, so it cannot be saved. Put it back.")
        is_kenlm_binary = starts_with(self.path, kenlm_header.MAGIC)
        # pyctcdecode takes only these names.
        suffixes = (".bin", ".binary") if is_kenlm_binary else (".arpa",)
        name = self.path.name if self.path.suffix in suffixes else self.path.stem.removesuffix(".arpa") + suffixes[0]
        present = visible_names(filepath) if os.path.exists(filepath) else []
        if others := [one for one in present if one not in (name, _PARAMS_FILE, _WORDS_FILE)]:
            raise Error(f"{filepath}: it holds {examples(others)}, and has room for one LM. Choose another folder.")

        with adding_files(filepath, _PARAMS_FILE) as draft:
            (draft / _PARAMS_FILE).write_text(json.dumps(self.serializable_attrs))
            (draft / _WORDS_FILE).write_text(
                "".join(f"{word}\n" for word in self.unigrams), unigram_encoding or "utf-8"
            )
            if name in present and self.path.samefile(Path(filepath, name)):
                return
            if is_kenlm_binary or name == self.path.name:
                shutil.copyfile(self.path, draft / name)
            else:
                lvwfst.LanguageModel.load(self.path).save(draft / name)

    @staticmethod
    def parse_directory_contents(filepath: StrPath) -> dict[str, str]:
        """The paths of the three files in the folder `filepath`. Raises a `ValueError` if it has others, or fewer."""
        names = visible_names(filepath)
        models = [name for name in names if name not in (_PARAMS_FILE, _WORDS_FILE)]
        if len(names) != 3 or len(models) != 1:
            raise OptionError(
                f"{filepath}: it holds {examples(names) or 'nothing'}. Leave {_PARAMS_FILE}, {_WORDS_FILE} and one LM."
            )
        files = {"json_attrs": _PARAMS_FILE, "unigrams": _WORDS_FILE, "kenlm": models[0]}
        return {role: os.path.join(filepath, name) for role, name in files.items()}

    @classmethod
    def load_from_dir(cls, filepath: StrPath, unigram_encoding: str | None = None) -> "LanguageModel":
        """Reads the folder `filepath`. `unigram_encoding` is that of its unigrams.txt, by default UTF-8."""
        files = cls.parse_directory_contents(filepath)
        params = read_json(files["json_attrs"])
        if not (isinstance(params, dict) and params.keys() == {*_PARAMS} and params["score_boundary"] in (True, False)):
            raise OptionError(f"{files['json_attrs']}: expected an object of {', '.join(_PARAMS)}. Save it again.")
        fusion_weights(files["json_attrs"], params["alpha"], params["beta"], params["unk_score_offset"])
        with text_encoding(unigram_encoding):
            unigrams = [word for _, word in text_lines(files["unigrams"])]
        return cls(files["kenlm"], unigrams, **params)


def weights_of(lm: LanguageModel) -> Weights:
    """transformers sets pyctcdecode's weights as attributes, so they are checked at each use."""
    return fusion_weights("the decoder", lm.alpha, lm.beta, lm.unk_score_offset)
