"""What `feat.params` asks of the front end. A setting that is not supported is refused by name."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lvwfst.acoustic.features.local_mean import DECIBELS_PER_LOG, Energy
from lvwfst.acoustic.features.normalization import Normalization
from lvwfst.base.problems import Error
from lvwfst.formats.sphinx.parameters import read_feature_parameters

FEATURE_TYPES = ("1s_c_d_dd", "1s_c_d_ld_dd", "1s_c_d", "1s_c", "s2_4x", "s3_1x39", "1s_12c_12d_3p_12dd")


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


def _switch(text: str) -> bool:
    return _one_of("yes", "true", "no", "false")(text.lower()) in ("yes", "true")


def _one_of(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text not in choices:
            raise ValueError(" or ".join(choices))
        return text

    return parse


def _number(kind: type, low: float, high: float) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        if not re.fullmatch(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", text) or not low <= float(text) <= high:
            raise ValueError(f"a number from {low:g} to {high:g}")
        if kind is int and not float(text).is_integer():
            raise ValueError("a whole number")
        return kind(float(text))

    return parse


def _streams(text: str) -> tuple[tuple[int, ...], ...]:
    if not re.fullmatch(r"\d{1,3}(-\d{1,3})?([,/]\d{1,3}(-\d{1,3})?){0,999}", text):
        raise ValueError("ranges such as 0-12/13-25")
    streams = [[list(map(int, span.split("-"))) for span in stream.split(",")] for stream in text.split("/")]
    if any(span[0] > span[-1] for stream in streams for span in stream):
        raise ValueError("rising ranges such as 0-12/13-25")
    return tuple(tuple(i for span in stream for i in range(span[0], span[-1] + 1)) for stream in streams)


_PARSERS: dict[str, Callable[[str], Any]] = {
    "samprate": _number(int, 1000, 192_000),
    "frate": _number(int, 10, 1000),
    "wlen": _number(float, 0.002, 0.2),
    "alpha": _number(float, 0, 1),
    "nfft": _number(int, 0, 1 << 16),
    "nfilt": _number(int, 1, 256),
    "ncep": _number(int, 2, 256),
    "lowerf": _number(float, 0, 96_000),
    "upperf": _number(float, 1, 96_000),
    "lifter": _number(int, 0, 1000),
    "ldadim": _number(int, 0, 1024),
    "transform": _one_of("legacy", "dct", "htk"),
    "feat": _one_of(*FEATURE_TYPES),
    "cmn": _one_of("batch", "current", "live", "prior", "none"),
    "svspec": _streams,
} | dict.fromkeys(("unit_area", "round_filters", "doublebw", "remove_dc", "remove_noise", "varnorm"), _switch)
_ONLY = {"agc": "none", "logspec": "no", "smoothspec": "no", "warp_type": "inverse_linear"}
# These leave the features of a whole recording as they are. Dither is left out so that results repeat.
_NO_EFFECT = {"model", "cmninit", "ceplen", "dither", "seed", "agcthresh", "input_endian", "remove_silence", "verbose"}


def load_feature_settings(path: Path) -> FeatureSettings:
    values = {}
    for name, (line, text) in (read_feature_parameters(path) if path.exists() else {}).items():
        refusal = f"{path}:{line}: the feature setting -{name[:40]} {text[:40]} is not supported."
        try:
            if name in _PARSERS:
                values[name] = _PARSERS[name](text)
            elif name in _ONLY:
                _one_of(_ONLY[name])(text)
            elif name not in _NO_EFFECT:
                raise Error(f"{refusal} Use a model that was trained without it.")
        except ValueError as allowed:
            raise Error(f"{refusal} Use a model trained with {allowed}.") from None
    settings = FeatureSettings(**values)
    if not settings.lowerf < settings.upperf <= settings.samprate / 2 + 1:
        raise Error(f"{path}: -lowerf and -upperf must rise and stay within half of -samprate. Mend them.")
    if 0 < settings.nfft < settings.window_samples or settings.wlen * settings.frate < 1:
        raise Error(f"{path}: -wlen must cover the step between frames and fit in -nfft. Mend them.")
    return settings
