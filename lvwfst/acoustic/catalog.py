"""The table of model families, and finding a model by its name or path."""

from copy import copy

from lvwfst.acoustic.family import ModelFamily, Preset
from lvwfst.acoustic.kaldi.family import KALDI
from lvwfst.acoustic.kaldi.folder import ModelFolder
from lvwfst.acoustic.model import DEVICES, AcousticModel, Device
from lvwfst.acoustic.neural.family import CTC, GENERATIVE, NEURAL_LOADER, TRANSDUCER
from lvwfst.acoustic.neural.files import ModelName
from lvwfst.acoustic.sphinx.family import SPHINX
from lvwfst.base.files.digests import file_digest
from lvwfst.base.problems import Error, OptionError, StrPath, option, require_choice, require_path
from lvwfst.formats.kaldi.options import read_options

# The row of graphs that another toolkit built. Of their model only the number of score columns is known.
IMPORTED = ModelFamily(
    name="imported",
    loader=None,
    weights={"acoustic_scale": 1.0, "word_penalty": 0.0, "unknown_penalty": 0.0},
    presets={"fast": Preset(13, 2000), "default": Preset(20, 7000), "accurate": Preset(30, 20_000)},
)
# The first family that recognizes a model loads it.
FAMILIES: dict[str, ModelFamily] = {
    family.name: family for family in (SPHINX, KALDI, CTC, TRANSDUCER, GENERATIVE, IMPORTED)
}
# That of a graph which is compiled for a list of tokens, without their model
FAMILY_OF_TOKENS = CTC


def family_of(model: StrPath) -> ModelFamily | None:
    return next((family for family in FAMILIES.values() if family.loader and family.loader.recognizes(model)), None)


def gaussians_digest(name: str) -> str | None:
    """Of the final.mdl, if there is a Kaldi model of this name."""
    folder = ModelFolder.at(name)
    return file_digest(folder.model) if folder else None


def load_model(
    model: AcousticModel | StrPath,
    *,
    feature_config: StrPath | None = None,
    revision: str | None = None,
    language: str | None = None,
    device: Device | None = None,
) -> AcousticModel:
    """Loads an acoustic model.

    Args:
        model: "en-us", a Sphinx or Kaldi model folder, or a CTC model or a transducer: its folder, its .onnx file,
            or its name on the Hugging Face hub. Whisper and its like serve only to compile. A loaded model is
            returned as it is.
        feature_config: A Kaldi GMM's mfcc.conf. By default it is the conf/mfcc.conf of the model's recipe.
        revision: The branch, tag or commit of a model on the hub. Its name may end in @REVISION instead.
        language: Chooses among the languages of an MMS or SenseVoice model. Its name may end in #LANGUAGE instead.
        device: Where a neural network runs, unless a `Decoder` is given another. By default, on a GPU if there is one.

    Raises:
        Error: There is no such model, it is damaged, or `device` is "cuda" and it cannot run on a GPU.

    Example:
        >>> import lvwfst
        >>> lvwfst.load_model("en-us")
        <lvwfst sphinx model 'en-us': 5,126 scores every 0.01 s of 16000 Hz audio>
    """
    name = model.name if isinstance(model, AcousticModel) else model
    require_path("model", name, "a model's name or folder, or what `load_model` returns")
    if device is not None:
        require_choice("device", device, DEVICES)
        # A copy shares the weights.
        placed = copy(load_model(model, feature_config=feature_config, revision=revision, language=language))
        if device == "cuda":
            placed.require_gpu()
        placed.device = device
        return placed
    if revision is not None or language is not None:
        if (family := family_of(name)) and family.loader is not NEURAL_LOADER:
            raise OptionError(
                f"{option('revision')} and {option('language')} are for neural models, and {name} is not one."
            )
        model = str(ModelName.of(name).with_choices(revision, language))
    if feature_config is not None:
        require_path("feature_config", feature_config, "a Kaldi mfcc.conf")
        return load_model(model).with_feature_config(read_options(feature_config))
    if isinstance(model, AcousticModel):
        return model
    if (family := family_of(model)) and family.loader:
        return family.loader.load(model)
    loaders = dict.fromkeys(family.loader for family in FAMILIES.values() if family.loader)
    choices = ", or ".join(loader.description for loader in loaders)
    raise Error(f"{model}: no acoustic model here. Give {choices}.")
