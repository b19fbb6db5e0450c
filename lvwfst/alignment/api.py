"""`lvwfst.align` and `lvwfst.align_many`"""

import os
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import replace

from lvwfst.acoustic.model import AcousticModel, Device
from lvwfst.alignment.recording import Recording
from lvwfst.alignment.result import Alignment, later
from lvwfst.alignment.texts import Text, document_of, texts_for
from lvwfst.alignment.transcript import TranscriptAligner
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.files.text import given_lines
from lvwfst.base.problems import Error, StrPath
from lvwfst.base.progress import Check
from lvwfst.corpus.given_inputs import OneInput, Speech, inputs_of
from lvwfst.corpus.in_order import without_errors
from lvwfst.corpus.references import Transcript, Transcripts
from lvwfst.corpus.utterances import Input
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.graph.graph import Graph, graph_of
from lvwfst.lexicon.lexicon import LexiconSource


def align(
    graph: Graph | StrPath,
    audio: OneInput,
    text: Transcript | os.PathLike[str],
    *,
    sample_rate: int | None = None,
    id: str | None = None,
    acoustic_scale: float | None = None,
    model: AcousticModel | StrPath | None = None,
    device: Device | None = None,
    encoding: str | None = None,
    strict: bool = False,
    pronunciations: LexiconSource | None = None,
    channel: int | None = None,
    tier: str | Sequence[str] = (),
) -> Alignment:
    """Finds the times of a text's words, and of their phones, in one recording of any length.

    Words that were not spoken are marked so, and speech that has no text is skipped. A warning tells of both.

    Args:
        graph: A `Graph`, or its folder. It gives the pronunciations, and its LM plays no part.
        audio: An audio file or its bytes, samples, or frame scores.
        text: As it is written, with any punctuation: a string, a list of words, or the `pathlib.Path` of a file.
            That may hold a plain text, SRT or WebVTT subtitles, or a TextGrid.
        sample_rate, channel: As for `Decoder.decode`.
        id: Names the alignment. By default it is the file's name.
        acoustic_scale, model, device, encoding, pronunciations: As for `Decoder`.
        strict: Forces every word onto the speech, and all of the speech onto the words. There are no confidences.
        tier: Names the tier or tiers of a TextGrid that hold the text. By default each is a speaker's.

    Raises:
        Error: No word has a pronunciation, or none is spoken and the speech is too short for the text. With `strict`,
            any word lacks a pronunciation, or the speech is too short.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> found = lvwfst.align(examples.graph(), examples.scores("lights on"), "lights on")
        >>> [(word.word, word.start, word.end) for word in found.words]
        [('lights', 0.0, 0.22), ('on', 0.28, 0.34)]
    """
    with text_encoding(encoding):
        options = {"acoustic_scale": acoustic_scale, "device": device}
        recognizer = Recognizer.of(graph_of(graph).data, options, model, pronunciations=pronunciations)
        aligner = TranscriptAligner(recognizer, strict)
        inputs = inputs_of([audio], sample_rate, False, channel=channel)
        if len(inputs) != 1:
            raise Error(
                f"{inputs[0].origin}: it holds {len(inputs):,} utterances, and one is wanted. Use `align_many`."
            )
        document = document_of(text, _tiers(tier))
    source = inputs[0]
    name = id or (source.id if isinstance(audio, str | os.PathLike | Input) else source.kind)
    return aligner.align(Recording(recognizer, source, name), document)


def align_many(
    graph: Graph | StrPath,
    data: Speech,
    *,
    text: Transcripts | Mapping[str, Text] | None = None,
    acoustic_scale: float | None = None,
    model: AcousticModel | StrPath | None = None,
    device: Device | None = None,
    jobs: int | None = None,
    allow_pipes: bool = False,
    encoding: str | None = None,
    on_error: Callable[[Error], None] | None = None,
    strict: bool = False,
    pronunciations: LexiconSource | None = None,
    channel: int | None = None,
    recording_times: bool = False,
    tier: str | Sequence[str] = (),
) -> Generator[Alignment, None, None]:
    """Aligns many utterances on threads, and yields their alignments in order.

    Args:
        graph, acoustic_scale, model, device, encoding, strict, pronunciations, tier: As for `align`.
        data: The speech, as for `Decoder.decode_many`.
        text: A file of transcripts by id, a folder with a file for each recording, or a dict by id of what `align`
            takes. For one recording, also any file that `align` takes. By default it is the file `text` in or beside
            `data`, or else the .lab, .txt, .TextGrid, .srt or .vtt beside each recording.
        jobs, allow_pipes, on_error, channel, recording_times: As for `Decoder.decode_many`.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> list(lvwfst.align_many(examples.graph(), {"one": examples.scores("on")}, text={"one": "on"}))
        [<lvwfst.Alignment 'one': 'on', 2 phones in 0.08 s>]
    """
    tiers = _tiers(tier)
    with text_encoding(encoding):
        inputs, texts = texts_for(data, text, allow_pipes=allow_pipes, channel=channel, tiers=tiers)
        places = {one.id: one.checked_place() for one in inputs} if recording_times else {}
        options = {"acoustic_scale": acoustic_scale, "device": device}
        recognizer = Recognizer.of(graph_of(graph).data, options, model, pronunciations=pronunciations)
    aligner = TranscriptAligner(recognizer, strict)

    def align_one(source: Input, check: Check) -> Alignment:
        with text_encoding(encoding):
            document = document_of(texts[source.id], tiers)
        found = aligner.align(Recording(recognizer, source, source.id), document, check)
        if place := places.get(source.id):
            return replace(later(found, place.start), recording=place.recording, channel=place.channel)
        return found

    return without_errors(recognizer.model.each(align_one, inputs, jobs), on_error)


def _tiers(tier: str | Sequence[str]) -> list[str]:
    return given_lines("tier", [tier] if isinstance(tier, str) else tier, "the name of a tier, or a list of names")
