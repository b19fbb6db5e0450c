"""The decoder that users hold."""

import os
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any, Unpack, cast

from numpy.typing import ArrayLike

from lvwfst.acoustic.model import AcousticModel
from lvwfst.audio import audio_from_samples, open_audio
from lvwfst.audio.channels import Channel, Mixer
from lvwfst.audio.given import given_bytes, is_bytes
from lvwfst.base.cores import NetworkThreads, decoding_jobs
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.problems import Error, OptionError, StrPath
from lvwfst.biasing.lists import CompiledHotwords
from lvwfst.corpus.given_inputs import Speech, inputs_of
from lvwfst.decoding.batch import decode_batch
from lvwfst.decoding.outcomes import Outcome
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.decoding.result import Result
from lvwfst.decoding.sections import section_threads
from lvwfst.decoding.stream import Stream
from lvwfst.formats.lists.hotwords import Hotwords, given_hotwords, hotword_list
from lvwfst.formats.lists.slots import Slots, slot_lists
from lvwfst.graph.graph import Graph, graph_of
from lvwfst.lexicon.lexicon import LexiconSource
from lvwfst.search.options import DecoderOptions


def _results(outcomes: Generator[Outcome, None, None]) -> Generator[Result, None, None]:
    with closing(outcomes):
        yield from (outcome.result for outcome in outcomes if outcome.result)


class Decoder:
    """Decodes speech over a graph. Threads may share one.

    It can be pickled for another process, with its options and lists. A stored graph and the model are loaded there
    anew, and are refused if they have been replaced.

    Args:
        graph: A `Graph`, or its folder.
        model: Replaces the acoustic model that the graph names. It is what `load_model` takes or returns.
        hotwords: Words and phrases to favour: a list, or a file with one a line. A phrase may end in its own weight, as
            in "jean valjean :3.5", or be the key of one in a dict. Or what `compile_hotwords` returns.
        slots: For each slot that the graph was compiled with, its values: a list, or a file with one a line.
        pronunciations: The phones of words in those lists, as a `Lexicon`, a dict or a file. To a file, which need not
            exist yet, the words whose phones are guessed are added, so that they can be corrected.
        encoding: That of files which are not UTF-8.
        options: The search, its beams and its weights, named as the flags of `lvwfst decode` are. `DecoderOptions`
            describes each. One that is left out, or None, comes from the graph and the preset.

    Raises:
        Error: An option is unknown or out of range, or the search cannot serve this graph.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> decoder = lvwfst.Decoder(examples.graph(), beam=20, nbest=2)
        >>> decoder
        <lvwfst.Decoder: static search, beam 20, over the graph>
        >>> decoder.options["acoustic_scale"]
        1.5
        >>> decoder.decode_scores(examples.scores("lights on")).text
        'lights on'
        >>> [result.text for result in decoder.decode_many({"first": examples.scores("lights off")})]
        ['lights off']
        >>> decoder.stream(id="kitchen")
        <lvwfst.Stream 'kitchen': open, 0 words settled>
    """

    def __init__(
        self,
        graph: Graph | StrPath,
        *,
        model: AcousticModel | StrPath | None = None,
        hotwords: Hotwords | None = None,
        slots: Slots | None = None,
        pronunciations: LexiconSource | None = None,
        encoding: str | None = None,
        **options: Unpack[DecoderOptions],
    ) -> None:
        graph = graph_of(graph)
        self._encoding = encoding
        with text_encoding(encoding):
            lists = hotword_list(hotwords), slot_lists(slots)
            self.recognizer = Recognizer.of(graph.data, options, model, *lists, pronunciations)
        if self.recognizer.searches.options.digits:
            from lvwfst.decoding.writer import digits_language

            # So that a language which lacks them is refused now, and not for each utterance
            digits_language(self.recognizer.graph)
        self.graph = graph if self.recognizer.graph is graph.data else Graph(self.recognizer.graph)

    @property
    def options(self) -> dict[str, Any]:
        """Every option's value, after the graph's defaults and the preset have filled them in."""
        return asdict(self.recognizer.options)

    def _with(self, hotwords: Hotwords | None, slots: Slots | None) -> Recognizer:
        if hotwords is None and slots is None:
            return self.recognizer
        with text_encoding(self._encoding):
            return self.recognizer.with_lists(hotword_list(hotwords), slot_lists(slots))

    def compile_hotwords(self, hotwords: Hotwords) -> CompiledHotwords:
        """Prepares a list of hotwords once, for any number of calls and threads.

        Args:
            hotwords: A list, a dict or a file, as for the decoder itself. Later changes to it have no effect.

        Returns:
            What any `hotwords` takes. Another graph takes it too, and compiles it again at its first use.

        Raises:
            Error: A weight is bad, the list is too long, or the search takes no hotwords.

        Example:
            >>> import lvwfst
            >>> from lvwfst import examples
            >>> decoder = lvwfst.Decoder(examples.graph())
            >>> names = decoder.compile_hotwords(["lights", "off :2"])
            >>> names
            <lvwfst.CompiledHotwords: 2 phrases>
            >>> decoder.decode_scores(examples.scores("lights off"), hotwords=names).text
            'lights off'
        """
        with text_encoding(self._encoding):
            compiled = CompiledHotwords(given_hotwords(hotwords))
        self._with(compiled, None)
        return compiled

    def decode(
        self,
        audio: StrPath | IO[bytes] | ArrayLike,
        sample_rate: int | None = None,
        *,
        id: str | None = None,
        hotwords: Hotwords | None = None,
        slots: Slots | None = None,
        channel: int | None = None,
        jobs: int | None = None,
    ) -> Result:
        """Decodes one recording.

        Args:
            audio: A file's path, the open file or its bytes. Or samples: an array shaped [samples] or
                [samples, channels], as floats around ±1 or as integers, or bytes of 16-bit little-endian mono.
            sample_rate: That of samples, in Hz.
            id: Names the result. By default it is the file's name.
            channel: The one to use, from 0. By default, those with the speech are averaged.
            jobs: Threads for a network or a long recording, as for `decode_many`.
            hotwords, slots: For this call, in the place of the decoder's own. Other slots keep their values.

        Example:
            >>> import lvwfst, numpy
            >>> decoder = lvwfst.Decoder(lvwfst.compile_graph("en-us", grammar=["yes", "no"]))
            >>> decoder.decode(numpy.random.default_rng(0).normal(0, 0.01, 16000), 16000).stats["seconds"]
            0.99
        """
        picked = Channel.of(channel)
        if isinstance(audio, str | os.PathLike):
            name, opened = id or Path(audio).stem, open_audio(audio, channel=picked)
        elif is_bytes(audio):
            name = id or ("samples" if sample_rate else "audio")
            opened = open_audio(given_bytes(audio, name), name, channel=picked, raw_rate=sample_rate)
        elif sample_rate is None:
            raise OptionError("Samples need their sample_rate. Frame scores go to decode_scores.")
        else:
            name = id or "samples"
            opened = audio_from_samples(cast(ArrayLike, audio), sample_rate, name, mixer=Mixer(name, picked))
        with section_threads(decoding_jobs(jobs)) as threads, NetworkThreads(jobs).in_use():
            recognizer = self._with(hotwords, slots)
            return recognizer.decode(recognizer.model.blocks_of(opened, name), name, threads=threads)

    def decode_scores(
        self, scores: ArrayLike, *, id: str = "scores", hotwords: Hotwords | None = None, slots: Slots | None = None
    ) -> Result:
        """Decodes the frame scores of one utterance.

        Args:
            scores: [frames, columns] of log likelihoods, log probabilities, logits or probabilities. A Kaldi GMM
                also takes its features. Under CTC, a batch's padding is trimmed.
            id: Names the result.
            hotwords, slots: For this call, in the place of the decoder's own. Other slots keep their values.
        """
        return self._with(hotwords, slots).decode(self.recognizer.model.blocks_of(scores, id), id)

    def decode_many(
        self,
        inputs: Speech,
        sample_rate: int | None = None,
        *,
        jobs: int | None = None,
        allow_pipes: bool = False,
        scheduler: str | None = None,
        on_error: Callable[[Error], None] | None = None,
        hotwords: Hotwords | None = None,
        slots: Slots | None = None,
        channel: int | None = None,
        recording_times: bool = False,
    ) -> Generator[Result, None, None]:
        """Decodes many utterances on threads, and yields their results in order.

        Args:
            inputs: One of the following, a list of them, or a dict of them by id. A path is an audio file, a folder of
                them, a Kaldi data folder, a wav.scp, scores in .npy, .npz, .ark or .scp, or a specifier such as
                ark:-. An array is frame scores, or with `sample_rate` samples. A tuple is samples and their rate. Bytes
                are as for `decode`. For a Kaldi GMM, features may stand in the place of scores.
            sample_rate: That of arrays of samples, in Hz.
            jobs: Threads. The results do not depend on it. By default, the cores, and up to 8 for the search.
            allow_pipes: Runs the shell commands in a wav.scp or a specifier.
            scheduler: The address of a Dask cluster to spread the work over. The graph must be a stored one.
            channel: The one to use, from 0, where `segments` names none. By default, as for `decode`.
            recording_times: Counts times from the start of each segment's recording, which the result then names.
            on_error: Is called with the `Error` of each utterance that fails.
            hotwords, slots: For this call, in the place of the decoder's own. Other slots keep their values.

        Raises:
            Error: Without `on_error`, once all the others have been yielded, if any utterance failed.
        """
        with text_encoding(self._encoding):
            listed = inputs_of(inputs, sample_rate, allow_pipes, keeps_streams=True, channel=channel)
        recognizer = self._with(hotwords, slots)
        return _results(decode_batch(recognizer, listed, jobs, scheduler, on_error, channel, recording_times))

    def stream(
        self,
        sample_rate: int | None = None,
        *,
        id: str = "stream",
        endpoint_silence: float = 0.5,
        hotwords: Hotwords | None = None,
        slots: Slots | None = None,
        channel: int | None = None,
    ) -> Stream:
        """Starts an utterance that arrives in chunks.

        Args:
            sample_rate: That of its audio. By default, the model's.
            id: Names the result.
            endpoint_silence: How many seconds of pause after speech make an endpoint.
            channel: The one to use, from 0. By default, those with the speech are averaged.
            hotwords, slots: For this call, in the place of the decoder's own. Other slots keep their values.
        """
        return Stream(self._with(hotwords, slots), sample_rate, id, endpoint_silence, channel)

    def __repr__(self) -> str:
        options = self.recognizer.options
        return f"<lvwfst.Decoder: {options.search} search, beam {options.beam:g}, over {self.recognizer.graph.name}>"
