"""CMU Sphinx acoustic models: continuous, phonetically tied and semi-continuous."""

import hashlib
import math
from functools import cached_property
from pathlib import Path

import numpy as np

from lvwfst.acoustic.features.normalization import RunningMean, WholeMean
from lvwfst.acoustic.gaps import GapScorer
from lvwfst.acoustic.gmm_scorer import CepstrumScorer, GmmScorer
from lvwfst.acoustic.hmm.units import Units
from lvwfst.acoustic.model import AcousticModel, OnlineScorer, Scoring
from lvwfst.acoustic.sphinx.front_end import CepstrumReader, FrontEnd
from lvwfst.acoustic.sphinx.mixtures import Mixtures, load_mixtures
from lvwfst.acoustic.sphinx.senones import SenoneBlocks
from lvwfst.acoustic.sphinx.triphones import triphone_units
from lvwfst.acoustic.versions import FileVersion, matching_files
from lvwfst.audio import Audio
from lvwfst.base.built_in import BUILT_IN, is_built_in, part_path
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.problems import Error, StrPath, file_errors
from lvwfst.formats.sphinx.mdef import read_mdef
from lvwfst.formats.sphinx.parameters import read_distributions
from lvwfst.lexicon.reading import read_lexicon

SILENCE = "SIL"
# Chosen on dev. It is also the usual probability of silence in Kaldi.
SILENCE_COST = -math.log(0.5)
NOISE_COST = -math.log(1e-4)
TRANSITION_FLOOR = 1e-4
_SCORING_FILES = r"mdef|feat\.params|feature_transform|means|variances|mixture_weights|sendump"


class SphinxModel(AcousticModel):
    family = "sphinx"

    def __init__(self, model: StrPath) -> None:
        self._folder = folder = Path(part_path(model, "model"))
        self.name = BUILT_IN if is_built_in(model) else str(folder.absolute())
        self.version = FileVersion(self.name, lambda: matching_files(folder.absolute(), _SCORING_FILES))
        self._definition = read_mdef(folder / "mdef")
        self._front_end = FrontEnd(folder)
        self.sample_rate = self._front_end.settings.samprate
        self.frame_shift = self._front_end.step / self.sample_rate
        self.num_columns = self._definition.num_senones
        self._mixtures: Mixtures = load_mixtures(folder, self._definition)
        if self._front_end.widths != self._mixtures.widths:
            raise Error(
                f"{folder}: feat.params gives feature streams of {self._front_end.widths} dimensions, "
                f"but the Gaussians have {self._mixtures.widths}. Use the feat.params that the model was trained with."
            )

    @cached_property
    def fingerprint(self) -> str:
        """Covers the tying alone, so a model whose Gaussians were adapted to a speaker keeps its graphs."""
        definition = self._definition
        digest = hashlib.sha256(" ".join(definition.phones).encode())
        for array in (definition.contexts, definition.senones, definition.matrices):
            digest.update(np.ascontiguousarray(array, "<i4").data)
        return digest.hexdigest()[:16]

    def units(self) -> Units:
        definition, path = self._definition, self._folder / "transition_matrices"
        transitions = read_distributions(path, TRANSITION_FLOOR, floor_zeros=False)
        states = definition.senones.shape[1]
        if transitions.shape[1:] != (states, states + 1) or len(transitions) <= definition.matrices.max():
            raise Error(f"{path}: the matrices do not fit the mdef beside them. Take both from one model.")
        if SILENCE not in definition.phones:
            raise Error(f"{self._folder / 'mdef'}: there is no {SILENCE} phone. Use a model that has one.")
        silence = definition.phones.index(SILENCE)
        fillers = dict.fromkeys(self._noise_phones(), NOISE_COST) | {silence: SILENCE_COST}
        return triphone_units(definition, transitions, silence, fillers)

    def _noise_phones(self) -> list[int]:
        path = self._folder / "noisedict"
        with file_errors(path):
            if not path.exists() or not path.read_bytes().strip():
                return []
        with text_encoding(None):
            names = read_lexicon(path).phone_names
        for name in names:
            if name not in self._definition.phones:
                raise Error(f"{path}: the filler phone {name!r} is not in the model. Remove its line.")
        return list(map(self._definition.phones.index, names))

    def online_scorer(self, audio: Audio, scoring: Scoring, live: bool) -> OnlineScorer:
        front_end = self._front_end
        self.warn_of_narrow_band(audio, front_end.settings.upperf)
        mean = (RunningMean if live else WholeMean)(front_end.settings.normalization)
        rest = CepstrumScorer(mean, front_end.feature_reader(), SenoneBlocks(self._mixtures, scoring).read)
        scorer = GmmScorer(audio.sample_rate, self.sample_rate, CepstrumReader(front_end).read, rest)
        return GapScorer(scorer, self.frame_shift, live)
