"""A TDT model that says what a test tells it to: its frames are the joiner's logits."""

import string
from dataclasses import replace

import numpy as np

import lvwfst
from lvwfst.acoustic.joiner import Joiner
from tests.acoustic import tiny_transducers

LETTERS = [*string.ascii_letters, *string.digits, *".,-'$é我们好。"]
TOKENS = [*LETTERS, *("▁" + letter for letter in LETTERS), "▁", "<blk>"]
BLANK = len(TOKENS) - 1
DURATIONS = (0, 1, 2, 3, 4)
WIDTH = len(TOKENS) + len(DURATIONS)
SHIFT = 0.08
LEAD = 20.0


def _as_scripted(frame, last_tokens):
    return np.tile(frame, (len(last_tokens), 1))


def scripted_model(folder, join=_as_scripted):
    """`join` gives the logits for a frame and each hypothesis's last token, which at first is the blank."""
    model = lvwfst.load_model(tiny_transducers.tdt(folder, pieces=TOKENS[:-1]))
    joiner = Joiner(
        first_state=np.array([BLANK], np.float32),
        predict=lambda _, tokens: tokens[:, None].astype(np.float32),
        join=lambda frame, states: join(frame, states[:, 0].astype(int)),
        durations=DURATIONS,
        max_symbols=10,
    )
    model.head = replace(model.head, num_columns=WIDTH, load_joiner=lambda _: joiner)
    model.num_columns = WIDTH
    return model


def frames_of(text):
    """A frame for each character but the spaces, so a word's times can be counted. `_` is a frame of pause."""
    columns = []
    for before, character in zip(" " + text, text, strict=False):
        if character == "_":
            columns.append(BLANK)
        elif character != " ":
            columns.append(TOKENS.index("▁" * (before in " _") + character))
    frames = np.zeros((len(columns), WIDTH), np.float32)
    frames[np.arange(len(columns)), columns] = LEAD
    frames[:, len(TOKENS) + DURATIONS.index(1)] = LEAD
    return frames


def with_rival(frames, at, token, regret):
    """Makes a token nearly as likely as the best of a frame."""
    frames = frames.copy()
    frames[at, TOKENS.index(token)] = LEAD - regret
    return frames
