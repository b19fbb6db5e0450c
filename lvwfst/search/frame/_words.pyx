"""Turns a path's records into words. It is native because, for a CTC model, Python took as long as the search."""

from libc.math cimport round
from libc.stdint cimport int32_t

from lvwfst.search.frame._loop cimport kBegins, kEnds, kFirstToken, kMarkBits, kPause

from dataclasses import replace

import numpy as np

from lvwfst.base.word import Word
from lvwfst.base.writing import token_text
from lvwfst.lm.model import UNKNOWN


def greedy_text(const int32_t[::1] columns, list texts not None, int32_t blank):
    cdef list written = []
    cdef int32_t last = -1, column, blank_frames = 0
    for frame in range(columns.shape[0]):
        column = columns[frame]
        if not 0 <= column < len(texts):
            raise ValueError("its tokens are not its columns")
        if column == blank:
            blank_frames += 1
        elif column != last:
            written.append(texts[column])
        last = column
    return b"".join(written), blank_frames


def token_records(labels):
    places = np.flatnonzero((labels < 0) & (-labels % (1 << kMarkBits) == 0))
    return places, (-labels[places] >> kMarkBits) - kFirstToken


def link_texts(const int32_t[::1] segments, const int32_t[::1] lasts, list tokens not None):
    cdef list texts = []
    cdef int32_t at
    for link in range(lasts.shape[0]):
        text = b""
        at = lasts[link]
        while at >= 0:
            text = tokens[segments[3 * at + 1] - kFirstToken] + text
            at = segments[3 * at]
        texts.append(text)
    return texts


cdef class WordReader:
    cdef object table
    cdef list tokens  # The text of each of the model's, or None
    cdef bytes text  # Of the tokens since the last word
    cdef list waiting  # The labels of each word that has not ended yet
    cdef double frame_shift
    cdef int32_t unknown, last_piece, start, earlier_start
    cdef readonly list words, labels

    def __init__(self, table, double frame_shift, list tokens=None):
        self.tokens = tokens
        self.text = b""
        self.table, self.unknown, self.last_piece = table, table.unknown, table.last_piece
        self.frame_shift, self.waiting, self.words, self.labels = frame_shift, [], [], []

    @property
    def ends_in_garbage(self):
        last = self.words[len(self.words) - 1] if self.words else None
        return last is not None and last.unknown and last.word == UNKNOWN

    def fork(self):
        cdef WordReader other = WordReader(self.table, self.frame_shift, self.tokens)
        other.text = self.text
        other.waiting, other.start = [list(labels) for labels in self.waiting], self.start
        other.words = self.words[len(self.words) - 1 :] if self.ends_in_garbage else []
        return other

    def read(self, const int32_t[:, :] records):
        cdef int32_t label, time
        for at in range(records.shape[0]):
            label, time = records[at, 0], records[at, 1]
            if label < 0:
                if not -label & (kBegins | kEnds | kPause):
                    if self.tokens is not None and -label >> kMarkBits >= kFirstToken:
                        self.text += self.tokens[(-label >> kMarkBits) - kFirstToken]
                    continue
                if -label & kEnds and self.waiting:
                    self._close(time)
                self.start, self.earlier_start = time, self.start
            elif self.unknown < label <= self.last_piece and self.waiting:
                self.waiting[len(self.waiting) - 1].append(label)
            else:
                self.waiting.append([label])

    def close_last(self, int32_t time):
        if self.waiting:
            # The last mark is the end of the speech, not the start of this word.
            self.start = self.earlier_start
            self._close(time)

    def end_text(self):
        if self.text and self.words and not self.ends_in_garbage:
            last = self.words.pop()
            self.words.append(replace(last, spaced=last.spaced + token_text(self.text)))
        self.text = b""

    cdef double _seconds(self, int32_t frame):
        return round(frame * self.frame_shift * 10000) / 10000

    cdef _close(self, int32_t time):
        cdef list labels = self.waiting.pop(0)
        cdef int32_t first = labels[0]
        text = self.table.text_of(labels) if self.unknown <= first <= self.last_piece else self.table.names[first]
        start = self._seconds(self.start)
        if first == self.unknown and text == UNKNOWN and self.ends_in_garbage:
            start = self.words.pop().start
        else:
            self.labels.append(first)
        # A frozen dataclass's own constructor is several times slower.
        word = object.__new__(Word)
        # Without an LM no word is unknown, and only epsilon comes before this label.
        unknown = first == self.unknown > 1 and text not in self.table.known
        word.__dict__.update(word=text, start=start, end=self._seconds(time), confidence=None, unknown=unknown)
        if self.tokens is not None:
            word.__dict__["spaced"] = None if unknown and text == UNKNOWN else token_text(self.text)
            self.text = b""
        self.words.append(word)
