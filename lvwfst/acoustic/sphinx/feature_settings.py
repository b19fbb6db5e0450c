"""What `feat.params` asks of the front end. A setting that is not supported is refused by name."""

import math
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from lvwfst.acoustic.features.local_mean import DECIBELS_PER_LOG, Energy
from lvwfst.acoustic.features.normalization import Normalization
from lvwfst.base.problems import Error
from lvwfst.formats.sphinx.parameters import read_feature_parameters


@dataclass(frozen=True)
class FeatureSettings:
    """The names and defaults are Sphinx's."""

    samprate: int = 16000
    frate: int = 100
    wlen: float = 0.025625
    alpha: float = 0.97
    nfft: int = 0
    nfilt: int = 40
    ncep: int = 13
    lowerf: float = 133.33334
    upperf: float = 6855.4976
    lifter: int = 0
    transform: str = "legacy"
    unit_area: bool = True
    round_filters: bool = True
    doublebw: bool = False
    remove_dc: bool = False
    remove_noise: bool = False
    feat: str = "1s_c_d_dd"
    cmn: str = "live"
    varnorm: bool = False
    svspec: tuple[tuple[int, ...], ...] = ()
    ldadim: int = 0

    @property
    def normalization(self) -> Normalization:
        # The first cepstrum is this many times the mean of the bands' log energies.
        gain = {"legacy": 1, "dct": math.sqrt(self.nfilt), "htk": math.sqrt(2 * self.nfilt)}[self.transform]
        return Normalization(self.ncep, self.cmn != "none", self.varnorm, energy=Energy(0, DECIBELS_PER_LOG / gain))

    @property
    def window_samples(self) -> int:
        return int(self.wlen * self.samprate + 0.5)


_RANGES = {
    "samprate": (1000, 192_000),
    "frate": (10, 1000),
    "wlen": (0.002, 0.2),
    "alpha": (0, 1),
    "nfft": (0, 1 << 16),
    "nfilt": (1, 256),
    "ncep": (2, 256),
    "lowerf": (0, 96_000),
    "upperf": (1, 96_000),
    "lifter": (0, 1000),
    "ldadim": (0, 1024),
}
_CHOICES = {
    "transform": ("legacy", "dct", "htk"),
    "feat": ("1s_c_d_dd", "1s_c_d_ld_dd", "1s_c_d", "1s_c", "s2_4x", "s3_1x39", "1s_12c_12d_3p_12dd"),
    "cmn": ("batch", "current", "live", "prior", "none"),
}
_SWITCH = {"yes": True, "true": True, "no": False, "false": False}
_ONLY = {"agc": "none", "logspec": "no", "smoothspec": "no", "warp_type": "inverse_linear"}
# These leave the features of a whole recording as they are. Dither is left out so that results repeat.
_NO_EFFECT = {"model", "cmninit", "ceplen", "dither", "seed", "agcthresh", "input_endian", "remove_silence", "verbose"}


def _streams(text: str) -> tuple[tuple[int, ...], ...]:
    if not re.fullmatch(r"\d{1,3}(-\d{1,3})?([,/]\d{1,3}(-\d{1,3})?){0,999}", text):
        raise ValueError("ranges such as 0-12/13-25")
    streams = [[list(map(int, span.split("-"))) for span in stream.split(",")] for stream in text.split("/")]
    if any(span[0] > span[-1] for stream in streams for span in stream):
        raise ValueError("rising ranges such as 0-12/13-25")
    return tuple(tuple(i for span in stream for i in range(span[0], span[-1] + 1)) for stream in streams)


def _parsed(name: str, text: str, kind: type) -> object:
    """Raises a ValueError that says what the setting may be."""
    if kind is tuple:
        return _streams(text)
    if kind is bool:
        if text.lower() not in _SWITCH:
            raise ValueError("yes or no")
        return _SWITCH[text.lower()]
    if kind is str:
        if text not in _CHOICES[name]:
            raise ValueError(" or ".join(_CHOICES[name]))
        return text
    low, high = _RANGES[name]
    number = float(text) if re.fullmatch(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", text) else math.nan
    if not low <= number <= high or kind(number) != number:
        raise ValueError(f"{'a whole' if kind is int else 'a'} number from {low:g} to {high:g}")
    return kind(number)


def load_feature_settings(path: Path) -> FeatureSettings:
    defaults = asdict(FeatureSettings())
    values: dict[str, Any] = {}
    for name, (line, text) in (read_feature_parameters(path) if path.exists() else {}).items():
        refusal = f"{path}:{line}: the feature setting -{name[:40]} {text[:40]} is not supported."
        if name in defaults:
            try:
                values[name] = _parsed(name, text, type(defaults[name]))
            except ValueError as allowed:
                raise Error(f"{refusal} Use a model trained with {allowed}.") from None
        elif name not in _NO_EFFECT and text != _ONLY.get(name):
            raise Error(f"{refusal} Use a model that was trained without it.")
    settings = FeatureSettings(**values)
    if not settings.lowerf < settings.upperf <= settings.samprate / 2 + 1:
        raise Error(f"{path}: -lowerf and -upperf must rise and stay within half of -samprate. Mend them.")
    if 0 < settings.nfft < settings.window_samples or settings.wlen * settings.frate < 1:
        raise Error(f"{path}: -wlen must cover the step between frames and fit in -nfft. Mend them.")
    return settings
