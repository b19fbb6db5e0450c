"""Trains a lexicon's G2P model at its first need, and keeps it on disk and in the process."""

import hashlib
import os
import threading
import weakref
from pathlib import Path
from typing import Literal, overload

import numpy as np

from lvwfst.base import cache
from lvwfst.base.problems import Error, log
from lvwfst.formats.ngram.g2p_model import VERSION, pack_g2p
from lvwfst.g2p.model import G2p
from lvwfst.g2p.train import DEFAULT_ORDER, METHOD_VERSION, train_g2p
from lvwfst.lexicon.reading import LexiconFile

SMALL_LEXICON = 2000  # Entries. So few train in some hundredths of a second.
_MOST_REMEMBERED = 8
_remembered: dict[str, G2p] = {}
_keys: dict[int, str] = {}  # By the id of a living lexicon, so that asking again costs nothing
# Threads that need one model wait for the first to train it. Processes each train it, and write the same bytes.
_training, _remembering = threading.Lock(), threading.Lock()


@overload
def cached_g2p(lexicon: LexiconFile, trains: Literal[True] = True) -> G2p: ...
@overload
def cached_g2p(lexicon: LexiconFile, trains: bool) -> G2p | None: ...
def cached_g2p(lexicon: LexiconFile, trains: bool = True) -> G2p | None:
    """None only without `trains`, if neither the process nor the cache has the model yet."""
    if (key := _keys.get(id(lexicon))) is None:
        key = _keys[id(lexicon)] = _digest(lexicon)
        weakref.finalize(lexicon, _keys.pop, id(lexicon), None)
    if model := _remembered.get(key):
        return model
    path = None if len(lexicon.words) <= SMALL_LEXICON else cache.cache_folder() / f"{key}.g2p"
    if not trains:
        model = _stored(path)
        return model and _remember(key, model)
    with _training:
        return _remembered.get(key) or _remember(key, _stored(path) or _trained(lexicon, path))


def _digest(lexicon: LexiconFile) -> str:
    sizes = f"{VERSION} {METHOD_VERSION} {DEFAULT_ORDER} {len(lexicon.words)} {len(lexicon.phone_names)}"
    digest = hashlib.sha256()
    for names in ([sizes], lexicon.words, lexicon.phone_names):
        digest.update("\n".join(names).encode(errors="surrogatepass") + b"\n")
    for numbers in (np.diff(lexicon.offsets), lexicon.phones):
        digest.update(numbers.astype(np.min_scalar_type(numbers.max(initial=0))).data)
    return digest.hexdigest()[: cache.KEY_DIGITS]


def _remember(key: str, model: G2p) -> G2p:
    with _remembering:
        if len(_remembered) >= _MOST_REMEMBERED:
            del _remembered[next(iter(_remembered))]
        return _remembered.setdefault(key, model)


def _stored(path: Path | None) -> G2p | None:
    if path is None or not os.path.isfile(path):
        return None
    cache.mark_used(path)
    try:
        return G2p.load(path)
    except Error:
        log.warning(f"{path}: this cached G2P model is damaged or unreadable, so it is trained anew when needed.")
        return None


def _trained(lexicon: LexiconFile, path: Path | None) -> G2p:
    if path:
        log.info(f"Learning to guess pronunciations from {len(lexicon.words):,} entries, once. It is cached as {path}.")
    model = G2p.from_bytes(pack_g2p(train_g2p(lexicon)), lexicon.path)
    if path:
        try:
            cache.store(path, model.save)
        except Error as error:
            log.warning(f"{error} So the G2P model is not cached. Name another folder in LVWFST_CACHE.")
    return model
