"""The table of model families, and finding a model by its name or path."""

from lvwfst.acoustic.ctc.family import CTC
from lvwfst.acoustic.family import ModelFamily
from lvwfst.acoustic.imported import IMPORTED
from lvwfst.acoustic.model import AcousticModel
from lvwfst.acoustic.sphinx.family import SPHINX
from lvwfst.problems import Error, StrPath, require_path

# The first family that recognizes a model loads it.
FAMILIES: dict[str, ModelFamily] = {family.name: family for family in (SPHINX, CTC, IMPORTED)}


def family_of(model: StrPath) -> ModelFamily | None:
    return next((family for family in FAMILIES.values() if family.loader and family.loader.recognizes(model)), None)


def load_model(model: AcousticModel | StrPath) -> AcousticModel:
    """Loads an acoustic model.

    Args:
        model: "en-us", a Sphinx model folder, or a Hugging Face CTC model by its name or folder. A loaded model is
            returned as it is.

    Raises:
        Error: There is no such model, or it is damaged.

    Example:
        >>> import lvwfst
        >>> lvwfst.load_model("en-us")
        <lvwfst sphinx model 'en-us': 5,126 scores every 0.01 s of 16000 Hz audio>
    """
    if isinstance(model, AcousticModel):
        return model
    require_path("model", model, "a model's name or folder, or what `load_model` returns")
    if (family := family_of(model)) and family.loader:
        return family.loader.load(model)
    choices = ", or ".join(family.loader.description for family in FAMILIES.values() if family.loader)
    raise Error(f"{model}: no acoustic model here. Give {choices}.")
