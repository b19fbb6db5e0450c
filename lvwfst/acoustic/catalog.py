"""The table of model families, and finding a model by its name or path."""

from lvwfst.acoustic.ctc.family import CTC
from lvwfst.acoustic.family import ModelFamily
from lvwfst.acoustic.imported import IMPORTED
from lvwfst.acoustic.kaldi.family import KALDI
from lvwfst.acoustic.model import AcousticModel
from lvwfst.acoustic.sphinx.family import SPHINX
from lvwfst.formats.kaldi_options import read_options
from lvwfst.problems import Error, StrPath, require_path

# The first family that recognizes a model loads it.
FAMILIES: dict[str, ModelFamily] = {family.name: family for family in (SPHINX, KALDI, CTC, IMPORTED)}


def family_of(model: StrPath) -> ModelFamily | None:
    return next((family for family in FAMILIES.values() if family.loader and family.loader.recognizes(model)), None)


def load_model(model: AcousticModel | StrPath, *, feature_config: StrPath | None = None) -> AcousticModel:
    """Loads an acoustic model.

    Args:
        model: "en-us", a Sphinx or Kaldi model folder, or a Hugging Face CTC model by its name or folder. A loaded
            model is returned as it is.
        feature_config: A Kaldi GMM's mfcc.conf. By default it is the conf/mfcc.conf of the model's recipe.

    Raises:
        Error: There is no such model, or it is damaged.

    Example:
        >>> import lvwfst
        >>> lvwfst.load_model("en-us")
        <lvwfst sphinx model 'en-us': 5,126 scores every 0.01 s of 16000 Hz audio>
    """
    if feature_config is not None:
        require_path("feature_config", feature_config, "a Kaldi mfcc.conf")
        return load_model(model).with_feature_config(read_options(feature_config))
    if isinstance(model, AcousticModel):
        return model
    require_path("model", model, "a model's name or folder, or what `load_model` returns")
    if (family := family_of(model)) and family.loader:
        return family.loader.load(model)
    choices = ", or ".join(family.loader.description for family in FAMILIES.values() if family.loader)
    raise Error(f"{model}: no acoustic model here. Give {choices}.")
