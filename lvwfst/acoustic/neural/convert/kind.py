"""What the conversions of all kinds of checkpoint share."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lvwfst.acoustic.neural.convert.writer import NetworkWriter
from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.base.problems import Error
from lvwfst.tokens.token_set import TokenSet


@dataclass
class Draft:
    """The folder that is being written."""

    folder: Path
    precision: str
    # For its config.json
    config: dict[str, object] = field(default_factory=dict)

    def network(self, stem: str) -> NetworkWriter:
        """sherpa-onnx and onnx-asr both name a file for its precision."""
        quantizes = self.precision == "int8"
        return NetworkWriter(self.folder / f"{stem}{'.int8' * quantizes}.onnx", quantizes)

    def write_tokens(self, name: str, tokens: TokenSet) -> None:
        """As sherpa-onnx and onnx-asr read them. They know the blank by its name, and ▁ for a space."""
        names = ["▁" if token == tokens.separator else re.sub(r"\s", "▁", token) for token in tokens.tokens]
        lines = (f"{'<blk>' if column == tokens.blank else token} {column}\n" for column, token in enumerate(names))
        (self.folder / name).write_text("".join(lines), encoding="utf-8", newline="\n")


def require_usual(source: str, stated: Mapping[str, Any], **usual: object) -> None:
    """For the settings of which a converted network knows only one value."""
    for key, value in usual.items():
        if stated.get(key, value) != value:
            raise Error(f"{source}: its {key} is not {value}, so it cannot be converted. Run it as it is.")


def require_features(files: ModelFiles, **usual: float) -> None:
    """For a layout whose readers cannot be told of any but the usual features."""
    require_usual(f"{files.name}: the feature extractor", files.feature_settings(), **usual)


def token_metadata(files: ModelFiles, tokens: TokenSet, stride: int, ignores_padding: bool) -> dict[str, object]:
    """With these lvwfst need not run the network to load it, and has the very tokens of the checkpoint."""
    return {
        "converted_by": "lvwfst",
        "samples_per_frame": stride,
        "ignores_padding": int(ignores_padding),
        "vocab_size": len(tokens.tokens),
        "blank_id": tokens.blank,
        "tokens": json.dumps(tokens.tokens),
        "word_separator": tokens.separator or "",
        "chosen_language": files.name.language or "",
    }
