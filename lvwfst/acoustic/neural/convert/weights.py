"""A checkpoint's weights, read one at a time from its safetensors files, with no torch."""

from pathlib import Path

import ml_dtypes  # noqa: F401  It gives numpy a bfloat16, which safetensors asks for by name.
import numpy as np
from safetensors import SafetensorError, safe_open

from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.base.problems import Error, examples, file_errors, first_line
from lvwfst.base.progress import report

_WHOLE = "model.safetensors"
_SHARD_PREFIX = "model-"


class Weights:
    """Each is taken once, and checked against the shape that the config gives it."""

    def __init__(self, files: ModelFiles) -> None:
        self._name = files.name
        shards = [name for name in files.names if name.startswith(_SHARD_PREFIX) and name.endswith(".safetensors")]
        names = [_WHOLE] if _WHOLE in files.names else shards
        if not names:
            raise Error(f"{files.name}: it has no {_WHOLE}. Save the model with `save_pretrained`.")
        self._unread: dict[str, Path] = {}  # Each weight's file
        for path in map(files.path, names):
            try:
                with file_errors(path), safe_open(path, "numpy") as file:
                    self._unread |= dict.fromkeys(file.keys(), path)
            except SafetensorError as error:
                raise Error(
                    f"{path}: cannot read it ({first_line(error)[:120]}). Download it again; a clone needs Git LFS."
                ) from None
        # Only training reads those.
        self._unread = {key: path for key, path in self._unread.items() if not key.endswith("num_batches_tracked")}
        self._count = len(self._unread)

    def _misfit(self, fault: str) -> Error:
        return Error(
            f"{self._name}: the checkpoint does not fit its config.json: {fault}. "
            "Save the whole model with `save_pretrained`, after merging any LoRA."
        )

    def take(self, key: str, *shape: int) -> np.ndarray:
        """As float32. It may be stored with further axes of size 1."""
        if key not in self._unread:
            raise self._misfit(f"it lacks {key}")
        # The pages that were read count as our memory for as long as the file is open.
        with safe_open(self._unread.pop(key), "numpy") as file:
            values = file.get_tensor(key).astype(np.float32, copy=False)
        if values.squeeze().shape != tuple(size for size in shape if size != 1):
            raise self._misfit(f"{key} has the shape {list(values.shape)} for {list(shape)}")
        if not np.isfinite(values).all():
            raise Error(f"{self._name}: {key} is not finite, as after training that diverged. Give another checkpoint.")
        report("Converting", self._count - len(self._unread), self._count)
        return values.reshape(shape)

    def require_all_taken(self) -> None:
        if self._unread:
            raise self._misfit(f"it has weights to spare, such as {examples(sorted(self._unread), 3)}")
