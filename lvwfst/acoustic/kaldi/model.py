"""Kaldi's acoustic models. Any can be compiled for, and a GMM also scores audio and features."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from lvwfst.acoustic.features.context import ContextReader
from lvwfst.acoustic.features.normalization import KnownMean, RunningMean, WholeMean
from lvwfst.acoustic.gaps import GapScorer, sound_of
from lvwfst.acoustic.gmm_scorer import CepstrumScorer, GmmScorer
from lvwfst.acoustic.hmm.pdf_mixtures import DeferredPdfs, PdfMixtures
from lvwfst.acoustic.hmm.units import Units
from lvwfst.acoustic.kaldi.chain import score_source
from lvwfst.acoustic.kaldi.contexts import TreeReader
from lvwfst.acoustic.kaldi.features import FeatureRecipe, checked_features
from lvwfst.acoustic.kaldi.folder import ModelFolder
from lvwfst.acoustic.kaldi.mfcc import MfccComputer, MfccOptions, MfccReader
from lvwfst.acoustic.kaldi.phones import checked_phone_table, checked_silence
from lvwfst.acoustic.kaldi.units import kaldi_units
from lvwfst.acoustic.model import NO_SAMPLES, AcousticModel, Gap, OnlineScorer, ScoreBlock, Scoring, UnitSettings
from lvwfst.acoustic.versions import FileVersion
from lvwfst.audio import Audio
from lvwfst.base.problems import Error, log, option
from lvwfst.corpus.utterances import Speaker
from lvwfst.formats.kaldi.gmm import parse_gaussians
from lvwfst.formats.kaldi.options import OptionFile, read_options
from lvwfst.formats.kaldi.transitions import Transitions, model_reader, parse_transitions

_BLOCK_FRAMES = 512  # A search looks at Ctrl-C between blocks.


def _read_model(path: Path, partner: Path) -> tuple[Transitions, PdfMixtures | None]:
    reader = model_reader(path, partner)
    model = parse_transitions(reader)
    return model, PdfMixtures.of(parse_gaussians(reader, model.num_pdfs)) if model.has_gaussians else None


class KaldiModel(AcousticModel):
    family = "kaldi"

    def __init__(self, name: str, folder: ModelFolder, config: OptionFile | None = None) -> None:
        self.name = name
        self._folder = folder
        self.version = FileVersion(name, folder.scoring_files)
        # A speaker's list is empty until the holder of its lock has filled it.
        self._speakers: WeakKeyDictionary[Speaker, tuple[threading.Lock, list[KnownMean]]] = WeakKeyDictionary()
        self.transitions, self._own_mixtures = _read_model(folder.model, folder.beside("tree"))
        self.num_columns = self.transitions.num_pdfs
        self._source = score_source(folder, self.transitions)
        self.usual_scale = self._source.acoustic_scale
        self.has_given_config = config is not None
        self.feature_config = config or (folder.usable_config() if self._own_mixtures else None)
        self._framing = MfccComputer(self.feature_config).options if self.feature_config else MfccOptions()
        self.sample_rate = int(self._framing.sample_frequency)

    @cached_property
    def frame_shift(self) -> float:  # type: ignore[override]
        """Raises where it is unknown, which does not stop a caller who was given one."""
        return self._framing.frame_seconds(self._source.known_subsampling())

    def __repr__(self) -> str:
        return super().__repr__() if self._source.subsampling else f"<lvwfst kaldi model {self.name!r}: a chain tree>"

    def has_own_frame_shift(self, graph_has_config: bool) -> bool:
        """Its rate is in its mfcc.conf, and a graph's copy wins over one that was only found."""
        return self.has_given_config or (self.feature_config is not None and not graph_has_config)

    def with_feature_config(self, config: OptionFile) -> "KaldiModel":
        return KaldiModel(self.name, self._folder, config)

    @property
    def fingerprint(self) -> str:
        return self.transitions.fingerprint

    def units(self) -> Units:
        return self.units_for(UnitSettings())

    def units_for(self, settings: UnitSettings) -> Units:
        tree = TreeReader(self._folder.tree(), self._folder.model, self.transitions)
        source, phones = checked_phone_table(self._folder, self.transitions, settings.lang)
        silence = checked_silence(source, phones, settings.silence)
        usual_loop_scale = 1.0 if self._source.is_chain_network or self.transitions.has_chain_topology else 0.1
        transition_scale = 1.0 if settings.transition_scale is None else settings.transition_scale
        loop_scale = usual_loop_scale if settings.self_loop_scale is None else settings.self_loop_scale
        return kaldi_units(tree, phones, silence, transition_scale, loop_scale)

    @cached_property
    def _mixtures(self) -> PdfMixtures:
        self.version.require_unchanged()
        folder = self._folder
        if self._own_mixtures is None or self._source.is_chain_network or self._source.subsampling != 1:
            what = "this GMM only served to build a chain model's tree" if self._own_mixtures else "this is no GMM"
            raise Error(
                f"{folder.model}: {what}, and lvwfst does not run Kaldi's networks. "
                "Decode the scores that nnet3-compute writes, as from ark:-."
            )
        if (unadapted := folder.unadapted_model()) is None:
            return self._own_mixtures
        model, mixtures = _read_model(unadapted, folder.model)
        if mixtures is None or model.fingerprint != self.fingerprint:
            raise Error(f"{unadapted} and {folder.model} disagree on their pdfs. Take both from one folder.")
        log.warning(
            f"{folder.model} is speaker-adapted, and lvwfst estimates no fMLLR, so {unadapted.name} scores the speech. "
            "Expect the errors of Kaldi's first pass."
        )
        return mixtures

    @cached_property
    def _recipe(self) -> FeatureRecipe:
        return FeatureRecipe(self._folder, self._mixtures.dimensions)

    @cached_property
    def _mfcc(self) -> MfccComputer:
        raw_size, path = self._recipe.raw_size, self._folder.feature_config()
        if (config := self.feature_config or (read_options(path) if path else None)) is None:
            raise Error(
                f"{self._folder.root}: there is no conf/mfcc.conf here or in the folders above, so the features of "
                f"{self._folder.model} are unknown. Compile or import with {option('feature_config')}, "
                "or decode a feats.scp."
            )
        mfcc = MfccComputer(config)
        if mfcc.options.num_ceps != raw_size:
            raise Error(
                f"{mfcc.name} and {self._folder.model} disagree: one makes {mfcc.options.num_ceps} cepstra, and the "
                f"other needs {raw_size}. Give the model's own, or, if it also uses pitch, decode its feats.scp."
            )
        return mfcc

    def prepare_for_audio(self, device: str = "auto") -> None:
        _ = self._mfcc

    def feature_sizes(self) -> tuple[int, ...]:
        """Raw cepstra, as in a feats.scp, or the finished input of the Gaussians."""
        return (self._recipe.raw_size, self._mixtures.dimensions) if self._own_mixtures else ()

    def _blocks(self, features: list[np.ndarray], scoring: Scoring, name: str) -> Iterator[DeferredPdfs]:
        for some in features:
            checked = checked_features(some, name)
            for first in range(0, len(checked), _BLOCK_FRAMES):
                block = checked[first : first + _BLOCK_FRAMES]
                yield DeferredPdfs(block, self.num_columns, self._mixtures, scoring.simd)

    def _cepstrum_scorer(self, mean: WholeMean, scoring: Scoring, name: str) -> CepstrumScorer:
        reader = ContextReader(self._recipe.features, self._recipe.before, self._recipe.after)
        return CepstrumScorer(mean, reader, lambda features, _: self._blocks(features, scoring, name))

    def online_scorer(self, audio: Audio, scoring: Scoring, live: bool, known: KnownMean | None = None) -> OnlineScorer:
        mfcc = self._mfcc
        self.warn_of_narrow_band(audio, mfcc.options.top_frequency)
        normalization = replace(self._recipe.normalization, energy=mfcc.options.energy)
        rest = self._cepstrum_scorer(known or (RunningMean if live else WholeMean)(normalization), scoring, audio.name)
        scorer = GmmScorer(audio.sample_rate, mfcc.sample_rate, MfccReader(mfcc).read, rest)
        # A speaker's mean fits only if all of the utterances keep their levels.
        return GapScorer(scorer, self.frame_shift, live, amplifies=not known)

    def speech_blocks(
        self, speech: Audio | np.ndarray, name: str, scoring: Scoring, speaker: Speaker | None
    ) -> Iterator[ScoreBlock | Gap]:
        if isinstance(speech, Audio):
            known = self._speaker_mean(speaker, has_audio=True) if speaker else None
            return self.online_scorer(speech, scoring, live=False, known=known).score_whole(speech)
        if speech.shape[1] != self._recipe.raw_size:
            return ((block, 0) for block in self._blocks([speech], scoring, name))
        known = self._speaker_mean(speaker, has_audio=False) if speaker else None
        mean = known or WholeMean(self._recipe.normalization)
        return self._cepstrum_scorer(mean, scoring, name).read(self._cepstra_of(speech, name), last=True)

    def _cepstra_of(self, speech: Audio | np.ndarray, name: str) -> list[np.ndarray]:
        if not isinstance(speech, Audio):
            is_usable = speech.ndim == 2 and len(speech) and speech.shape[1] == self._recipe.raw_size
            return [checked_features(speech, name)] if is_usable else []
        reader = MfccReader(self._mfcc)
        cepstra = [one for block in sound_of(speech, self.sample_rate) for one in reader.read(block, last=False)]
        return cepstra + reader.read(NO_SAMPLES, last=True)

    def _speaker_mean(self, speaker: Speaker, has_audio: bool) -> KnownMean | None:
        """The first thread that needs it gathers it. Features have that of their cmvn.scp, if there is one."""
        speaker.check()
        # A long recording is often listed as its own speaker, whoever speaks in it.
        if has_audio and len(speaker.utterances) == 1:
            return None
        lock, known = self._speakers.setdefault(speaker, (threading.Lock(), []))
        with lock:
            if not known:
                mean = KnownMean(self._recipe.normalization)
                if speaker.statistics and not has_audio:
                    mean.observe_sums(speaker.statistics.origin, np.asarray(speaker.statistics.open()))
                else:
                    for utterance in speaker.utterances:
                        # One that cannot be read is reported in its own turn.
                        with suppress(Error):
                            for cepstra in self._cepstra_of(utterance.open(), utterance.id):
                                mean.observe(cepstra)
                known.append(mean)
        return known[0]
