"""All that another process needs to set up the same recognizer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lvwfst.acoustic.catalog import load_model
from lvwfst.acoustic.model import AcousticModel
from lvwfst.base.problems import Error
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.formats.kaldi.options import OptionFile
from lvwfst.formats.lists.hotwords import HotwordList
from lvwfst.formats.lists.slots import SlotList
from lvwfst.graph.data import GraphData
from lvwfst.lexicon.lexicon import Lexicon


class _ModelVersion(NamedTuple):
    """Finds a model again, and tells whether it is still the same."""

    name: str
    feature_config: OptionFile | None
    digest: str

    def load(self) -> AcousticModel:
        model = load_model(self.name)
        if self.feature_config:
            model = model.with_feature_config(self.feature_config)
        if model.digest() != self.digest:
            raise Error(f"{self.name}: this is no longer the model that the decoder loaded. Start again with this one.")
        return model


@dataclass(frozen=True)
class Blueprint:
    """A recognizer in a form that pickles. The lists travel whole, and a stored graph and the model by reference."""

    graph: GraphData
    options: Mapping[str, object]  # As they were given, since one that is left out may follow from the lists
    model: _ModelVersion | None  # None until one has been loaded
    hotwords: HotwordList | None
    slots: Sequence[SlotList]
    pronunciations: Lexicon | None  # No file, as only the first process may add to that

    @classmethod
    def of(cls, recognizer: Recognizer, options: Mapping[str, object]) -> "Blueprint":
        model = recognizer.model.loaded
        version = _ModelVersion(model.name, model.feature_config, model.digest()) if model else None
        return cls(
            recognizer.graph,
            options,
            version,
            recognizer.biasing.hotwords,
            recognizer.biasing.slots,
            recognizer.lists.pronouncer.own,
        )

    def build(self) -> Recognizer:
        model = self.model.load() if self.model else None
        return Recognizer.of(self.graph, self.options, model, self.hotwords, self.slots, self.pronunciations)
