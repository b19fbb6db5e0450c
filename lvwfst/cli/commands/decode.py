"""`lvwfst decode`"""

import os
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import click

from lvwfst import __version__
from lvwfst.audio import SAMPLE_RATES
from lvwfst.base.cores import NetworkThreads
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.problems import OptionError
from lvwfst.cli import flags, results
from lvwfst.cli.destination import Destination, open_destination
from lvwfst.cli.option_flags import flags_of
from lvwfst.cli.outputs import refuse_overwriting
from lvwfst.cli.results import ResultOutput
from lvwfst.cli.stdin import decode_stdin
from lvwfst.corpus.listing import list_inputs
from lvwfst.corpus.utterances import Input
from lvwfst.decoding.batch import decode_batch
from lvwfst.decoding.decoder import Decoder
from lvwfst.decoding.outcomes import Outcome, setup_digest
from lvwfst.formats.transcripts.subtitles.writing import SUBTITLES


@dataclass
class _Corpus:
    """The flags that name a run's utterances, and say how to go through them."""

    paths: tuple[str, ...]
    resume: bool
    allow_pipes: bool
    recording_times: bool
    channel: int | None = None
    encoding: str | None = None
    shard: str | None = None
    jobs: int | None = None
    scheduler: str | None = None

    @cached_property
    def inputs(self) -> Sequence[Input]:
        """They are listed at the first need, so that a wrong graph or -o fails fast."""
        # A pipe is decoded as it comes, unless all its ids are needed first.
        keeps_streams = not (self.resume or self.shard)
        with text_encoding(self.encoding):
            return list_inputs(self.paths, self.allow_pipes, keeps_streams, self.channel)

    @property
    def has_stream(self) -> bool:
        return any(one.kind == "stream" for one in self.inputs)

    def count(self, by_recording: bool = False) -> int:
        """A stream counts as several."""
        return (results.count_recordings(self.inputs) if by_recording else len(self.inputs)) + self.has_stream

    def in_shard(self) -> Sequence[Input]:
        if self.shard is None:
            return self.inputs
        match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", self.shard)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise OptionError(f"--shard {self.shard}: give I/N with I from 1 to N, such as 3/8.")
        number, shards = map(int, match.groups())
        return self.inputs[(number - 1) * len(self.inputs) // shards : number * len(self.inputs) // shards]

    def files(self) -> list[str]:
        tables = [os.path.join(path, name) for path in self.paths for name in ("wav.scp", "segments", "text")]
        return [*self.paths, *tables, *{one.source for one in self.inputs}]


def _decode_corpus(
    decoder: Decoder, digest: str, corpus: _Corpus, output: ResultOutput, destination: Destination
) -> None:
    inputs = corpus.in_shard()
    setup = [__version__, digest, output.format, corpus.recording_times, corpus.channel]
    earlier = destination.track(lambda key: [setup, output.lattice_digest(key)], corpus.resume)
    started = time.perf_counter()
    seconds: list[float] = []  # Of each utterance that was decoded

    def write(outcome: Outcome) -> None:
        if outcome.result is None:
            destination.take_earlier(outcome.id)
        else:
            seconds.append(outcome.result.stats["seconds"])
            output.write(destination, outcome.result, outcome.digest)

    how = {name: getattr(corpus, name) for name in ("jobs", "scheduler", "channel", "recording_times")}
    outcomes = decode_batch(decoder.recognizer, inputs, earlier=earlier, on_error=destination.on_error, **how)
    output.make_lattice_folder()
    destination.write_all(outcomes, write, "Decoding", None if corpus.has_stream else len(inputs))

    elapsed = time.perf_counter() - started
    summary = f"Decoded {len(seconds):,} utterances, {sum(seconds):,.1f} s of speech, in {elapsed:.1f} s."
    if destination.taken:
        summary += f" {destination.taken:,} were done before."
    if destination.failures:
        summary += f" {destination.failures:,} failed."
    if corpus.count() > 1:
        destination.summary = summary


@click.command("decode")
@click.argument("graph")
@click.argument("paths", nargs=-1, required=True, metavar="INPUT...")
@flags.output("For subtitles of several utterances, a folder.", "path")
@flags_of(ResultOutput, without=["path"])
@flags.recording_times
@flags.channel
@flags.jobs
@flags.model
@click.option(
    "--hotwords", metavar="FILE", help="Words and phrases to favour, one a line, each perhaps with a :weight."
)
@flags.slots
@flags.pronunciations
@flags.search_options()
@click.option(
    "--resume", is_flag=True, help="Goes on with a run that was stopped or had failures. What has changed is redone."
)
@click.option("--shard", metavar="I/N", help="Takes part I of N, counted from 1. The parts' outputs join in order.")
@click.option("--scheduler", metavar="ADDRESS", help="Spreads the work over a Dask cluster.")
@click.option(
    "--sample-rate",
    type=click.IntRange(SAMPLE_RATES[0], SAMPLE_RATES[-1]),
    help="Of raw 16-bit PCM on stdin.  [default: the model's]",
)
@click.option("--partials", is_flag=True, help="With stdin, prints partial results as JSON lines.")
@flags.allow_pipes
@flags.encoding
def command(graph: str, sample_rate: int | None, partials: bool, **options: Any) -> None:
    """Transcribe audio or frame scores.

    An INPUT is an audio or video file, a folder of them, a Kaldi data folder or wav.scp, scores in .npy, .npz, .ark
    or .scp, a Kaldi specifier such as ark:-, or - for a recording or raw PCM on stdin. A Kaldi GMM also takes a
    feats.scp.

    \b
    Examples:
      lvwfst decode graph talk.flac --format srt
      lvwfst decode graph data/test -o hyp.txt
      arecord -f S16_LE -r 16000 | lvwfst decode graph - --partials
    """
    corpus = flags.taken(_Corpus, options)
    output = flags.taken(ResultOutput, options)
    options |= {"encoding": corpus.encoding, "lattices": output.lattices is not None}
    if corpus.resume and output.path is None:
        raise OptionError("--resume needs the file of the earlier run. Name it with -o.")
    is_stdin = "-" in corpus.paths
    is_batch = len(corpus.paths) > 1 or corpus.resume or corpus.shard or corpus.scheduler or corpus.recording_times
    if is_batch if is_stdin else partials or sample_rate:
        raise OptionError(
            "- must be the only input. Only it takes --partials and --sample-rate, and it takes no --resume, "
            "--shard, --scheduler or --recording-times."
        )
    output.choose_format("ctm" if corpus.recording_times else "json" if partials and output.path is None else "text")
    if is_stdin:
        with NetworkThreads(corpus.jobs).in_use():
            decode_stdin(Decoder(graph, **options), output, sample_rate, partials, corpus.channel)
        return

    join = results.join_by_recording(output.format) if corpus.recording_times else None
    count = corpus.count(corpus.recording_times) if output.format in SUBTITLES else 0
    suffix = results.suffix_in_folder(output.path, output.format, count)
    with open_destination(output.path, suffix, (corpus.paths, corpus.shard), join) as destination:
        decoder = Decoder(graph, **options)
        lists = [options["hotwords"], options["pronunciations"], *options["slots"].values()]
        refuse_overwriting(output.path, [*corpus.files(), *lists])
        digest = setup_digest(decoder.recognizer, options["pronunciations"], corpus.encoding)
        _decode_corpus(decoder, digest, corpus, output, destination)
