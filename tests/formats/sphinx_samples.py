"""Writes small random Sphinx models in each of the layouts that the readers know."""

import itertools
import struct
from dataclasses import dataclass

import numpy as np
import pocketsphinx

from lvwfst.formats.sphinx.mdef import POSITION_LETTERS, ModelDefinition
from lvwfst.formats.sphinx.parameters import NATS_PER_SCORE_UNIT
from tests.formats.checks import written

PHONES = ["+NOISE+", "A", "B", "C", "SIL"]
NOISE, SILENCE, STATES = 0, 4, 3
KINDS = ["continuous", "tied", "semi-continuous"]
THREE_STREAMS = "-svspec 0-12/13-25/26-38\n"


def random_definition(rng, share=0.3):
    """Each phone's triphones draw on 21 senones of its own: more than one vector, and not a whole number of them."""
    plain = [(0, phone, 0, 0) for phone in range(len(PHONES))]
    triphones = [
        row for row in itertools.product(range(4), (1, 2, 3), range(1, 5), range(1, 5)) if rng.random() < share
    ]
    contexts = np.array(plain + triphones, np.int32)
    own = np.arange(len(plain) * STATES).reshape(-1, STATES)
    tied = own.size + 21 * (contexts[len(plain) :, 1:2] - 1) + 7 * np.arange(STATES)
    tied += np.arange(len(tied))[:, None] % 7
    is_filler = np.isin(range(len(PHONES)), [NOISE, SILENCE])
    return ModelDefinition(PHONES, is_filler, contexts, np.r_[own, tied], contexts[:, 1], own.size + 63)


def text_mdef(definition):
    names, (rows, states) = definition.phones, definition.senones.shape
    lines = ["0.3", f"{len(names)} n_base", f"{rows - len(names)} n_tri", f"{rows * (states + 1)} n_state_map"]
    lines += [f"{definition.num_senones} n_tied_state", f"{len(names) * states} n_tied_ci_state"]
    lines += [f"{definition.matrices.max() + 1} n_tied_tmat", "# phone left right position kind matrix senones"]
    for row, (position, phone, left, right) in enumerate(definition.contexts.tolist()):
        context = "- - -" if row < len(names) else f"{names[left]} {names[right]} {POSITION_LETTERS[position]}"
        numbers = " ".join(map(str, [definition.matrices[row], *definition.senones[row]]))
        lines.append(f"{names[phone]} {context} {'filler' if definition.is_filler[phone] else 'n/a'} {numbers} N")
    return "\n".join(lines) + "\n"


def binary_mdef(definition, order="<"):
    phones, (rows, states) = len(definition.phones), definition.senones.shape
    sizes = [phones, rows, states, phones * states, definition.num_senones, phones, rows, 3, 0, SILENCE]
    names = "".join(name + "\0" for name in definition.phones).encode()
    data = (b"BMDF" if order == "<" else b"FDMB") + struct.pack(f"{order}12i", 1, 0, *sizes)
    data += names + bytes(-len(names) % 4)
    for row, context in enumerate(definition.contexts.tolist()):
        attributes = context if row >= phones else [int(definition.is_filler[row]), 0, 0, 0]
        data += struct.pack(f"{order}2i4B", row, definition.matrices[row], *attributes)
    return data + struct.pack(f"{order}i", rows * states) + definition.senones.astype(f"{order}u2").tobytes()


def s3_file(sizes, values, order="<"):
    numbers = struct.pack(f"{order}{len(sizes) + 2}i", 0x11223344, *sizes, np.size(values))
    return b"s3\nversion 1.0\nendhdr\n" + numbers + np.asarray(values, f"{order}f4").tobytes()


def gaussians_file(streams, order="<"):
    codebooks, gaussians, _ = streams[0].shape
    values = np.hstack([stream.reshape(codebooks, -1) for stream in streams])
    return s3_file([codebooks, len(streams), gaussians, *(stream.shape[2] for stream in streams)], values, order)


def sendump(costs, order="<", levels=None):
    """`costs` is [streams, Gaussians, senones]. With `levels` it holds 4-bit indices into them."""
    _, gaussians, senones = costs.shape
    entries, body = ["weights", "cluster_count 0"], struct.pack(f"{order}2i", gaussians, senones) + costs.tobytes()
    if levels is not None:
        entries[1:] = ["cluster_count 15", "cluster_bits 4", f"mixture_count {gaussians}", f"model_count {senones}"]
        even = np.pad(costs, [(0, 0), (0, 0), (0, senones % 2)])
        body = levels.tobytes() + (even[..., ::2] + 16 * even[..., 1::2]).tobytes()
    header = b"".join(struct.pack(f"{order}i", len(entry) + 1) + entry.encode() + b"\0" for entry in entries)
    return header + bytes(4) + body


@dataclass
class Parameters:
    definition: ModelDefinition
    means: list
    variances: list
    weights: np.ndarray  # [senones, streams, Gaussians]


def write_model(folder, kind="continuous", settings="", widths=(39,), gaussians=3, order="<"):
    """A continuous model gets a text mdef and float weights; the others a binary mdef and a sendump."""
    rng = np.random.default_rng(len(kind))
    definition = random_definition(rng)
    codebooks = dict(zip(KINDS, (definition.num_senones, len(PHONES), 1), strict=True))[kind]
    means = [rng.normal(0, 0.5, (codebooks, gaussians, width)) for width in widths]
    variances = [rng.uniform(2, 4, stream.shape) for stream in means]
    weights = rng.dirichlet(np.full(gaussians, 2), (definition.num_senones, len(widths)))
    transitions = np.tile(np.eye(STATES, STATES + 1) * 3 + np.eye(STATES, STATES + 1, 1), (len(PHONES), 1, 1))
    files = {
        "feat.params": "-cmn batch\n" + settings,
        "noisedict": "<s> SIL\n</s> SIL\n<sil> SIL\n[NOISE] +NOISE+\n",
        "means": gaussians_file(means, order),
        "variances": gaussians_file(variances, order),
        "transition_matrices": s3_file(transitions.shape, transitions, order),
    }
    if kind == "continuous":
        files |= {"mdef": text_mdef(definition), "mixture_weights": s3_file(weights.shape, 50 * weights, order)}
    else:
        costs = np.uint8(-np.log(weights) / NATS_PER_SCORE_UNIT)
        weights = np.exp(-NATS_PER_SCORE_UNIT * costs)
        packed = sendump(costs.transpose(1, 2, 0), order)
        if kind == "semi-continuous":
            levels = np.arange(0, 160, 10, dtype=np.uint8)
            weights = np.exp(-NATS_PER_SCORE_UNIT * levels[costs // 10])
            packed = sendump(costs.transpose(1, 2, 0) // 10, order, levels)
        files |= {"mdef": binary_mdef(definition, order), "sendump": packed}
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        written(folder / name, content)
    return Parameters(definition, means, variances, weights)


def write_trie(path, arpa):
    """Has PocketSphinx convert ARPA text to a .lm.bin."""
    model = pocketsphinx.NGramModel.readfile(str(written(path.with_suffix(".arpa"), arpa)))
    model.write(str(path), pocketsphinx.NGramModel.str_to_type("bin"))
    return path


def babble(seconds=0.5, rate=16000):
    """16-bit noise and a rising tone, whose loudness swells as speech does."""
    time = np.arange(int(seconds * rate)) / rate
    noise = np.random.default_rng(0).normal(size=len(time))
    return np.int16(100 * noise + 2000 * np.sin(15 * time) ** 4 * (noise + np.sin(9000 * time**2)))
