"""A small 4-gram, and the five kinds of binary file that KenLM makes of it.

KenLM's `build_binary` is in neither Debian 12 nor conda-forge's main channel, and its Python module offers no way to
write. But all that the program does is load an ARPA file with a file's name in `Config::write_mmap`, and the module
holds that C++. So this calls it there, and gets the program's bytes.
"""

import ctypes
import importlib.util
import os
from pathlib import Path

from lvwfst import LanguageModel
from lvwfst.base.problems import Error
from recipes.corpora.job import TEXT, Job, read_lines

SENTENCES = 150
# Each file's lm::ngram::ModelType, and its `-a`: the most bits of a pointer to compress. `-q 8 -b 8` are the defaults.
KINDS = {
    "probing": (0, 0),
    "trie": (2, 0),
    "trie-quantized": (3, 0),
    "trie-compressed": (4, 22),
    "trie-quantized-compressed": (5, 255),
}
_NEW_CONFIG = "_ZN2lm5ngram6ConfigC1Ev"
_LOAD_VIRTUAL = "_ZN2lm5ngram11LoadVirtualEPKcRKNS0_6ConfigENS0_9ModelTypeE"
_REMEDY = "Run `pip install kenlm==0.3.0`, on 64-bit Linux."


class _Config(ctypes.Structure):
    """lm::ngram::Config of KenLM 0.3.0, as libstdc++ lays it out."""

    _fields_ = (
        ("show_progress", ctypes.c_bool),
        ("messages", ctypes.c_void_p),
        ("enumerate_vocab", ctypes.c_void_p),
        ("warning_actions", ctypes.c_int * 3),
        ("unknown_missing_logprob", ctypes.c_float),
        ("probing_multiplier", ctypes.c_float),
        ("building_memory", ctypes.c_size_t),
        ("temporary_directory_prefix", ctypes.c_void_p * 4),
        ("arpa_complain", ctypes.c_int),
        ("write_mmap", ctypes.c_char_p),
        ("write_method", ctypes.c_int),
        ("include_vocab", ctypes.c_bool),
        ("rest_function", ctypes.c_int),
        ("rest_lower_files", ctypes.c_void_p * 3),
        ("weight_bits", ctypes.c_uint8 * 2),
        ("pointer_bhiksha_bits", ctypes.c_uint8),
        ("room_for_a_larger_struct", ctypes.c_uint8 * 1024),
    )


def write_binary(arpa: Path, kind: str, output: Path) -> None:
    module = importlib.util.find_spec("kenlm")
    library = ctypes.CDLL(module.origin) if module else None
    if library is None or not hasattr(library, _NEW_CONFIG) or not hasattr(library, _LOAD_VIRTUAL):
        raise Error(f"kenlm: this part needs KenLM's Python module. {_REMEDY}")
    config = _Config()
    library[_NEW_CONFIG](ctypes.byref(config))
    # With these defaults in their places on both sides of it, write_mmap is in its place too.
    if (config.probing_multiplier, config.building_memory, *config.weight_bits) != (1.5, 1 << 30, 8, 8):
        raise Error(f"kenlm: this build of KenLM lays out its settings in another way. {_REMEDY}")
    model_type, config.pointer_bhiksha_bits = KINDS[kind]
    config.messages, config.write_mmap = None, os.fsencode(output)
    library[_LOAD_VIRTUAL](os.fsencode(arpa), ctypes.byref(config), model_type)


def build_kenlm(job: Job) -> None:
    lm = LanguageModel.train(read_lines(job.corpora / TEXT)[:SENTENCES], order=4, case="lower")
    folder, plain = job.draft / "kenlm", job.draft / "source.arpa"
    folder.mkdir()
    lm.save(folder / "source.arpa.gz")
    lm.save(plain)  # KenLM may have been built without zlib.
    for kind in KINDS:
        write_binary(plain, kind, folder / f"{kind}.bin")
