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
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.problems import OptionError, log
from lvwfst.cli import flags, results, stdin
from lvwfst.cli.destination import Destination, open_destination
from lvwfst.cli.messages import Batch, exit_if_failed
from lvwfst.cli.outputs import refuse_overwriting
from lvwfst.cli.results import ResultOutput
from lvwfst.corpus.listing import list_inputs
from lvwfst.corpus.utterances import Input
from lvwfst.decoding.decoder import Decoder
from lvwfst.decoding.outcomes import Outcome
from lvwfst.decoding.resuming import ResumingDecoder
from lvwfst.formats.transcripts.subtitles.writing import SUBTITLES


@dataclass
class _Corpus:
    """The utterances that the flags name. They are listed at the first need, so that a wrong graph or -o fails fast."""

    paths: tuple[str, ...]
    shard: str | None
    resume: bool
    allow_pipes: bool
    channel: int | None
    encoding: str | None

    @cached_property
    def inputs(self) -> Sequence[Input]:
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
    decoder: ResumingDecoder, corpus: _Corpus, output: ResultOutput, destination: Destination, **batch_options: Any
) -> str:
    """Returns a summary. `batch_options` are keywords of `decode_many`."""
    inputs = corpus.in_shard()
    setup = [__version__, decoder.digest, output.format, batch_options["recording_times"], corpus.channel]
    earlier = destination.track(lambda key: [setup, output.lattices.digest(key)], corpus.resume)
    batch = Batch()
    started = time.perf_counter()
    seconds: list[float] = []  # Of each utterance that was decoded

    def write(outcome: Outcome) -> None:
        if outcome.result is None:
            destination.take_earlier(outcome.id)
        else:
            seconds.append(outcome.result.stats["seconds"])
            output.write(destination, outcome.result, outcome.digest)

    outcomes = decoder.decode_changed(inputs, earlier, on_error=batch.on_error, channel=corpus.channel, **batch_options)
    output.lattices.make_folder()
    batch.write_all(outcomes, write, "Decoding", None if corpus.has_stream else len(inputs))
    destination.failures = batch.failures

    elapsed = time.perf_counter() - started
    summary = f"Decoded {len(seconds):,} utterances, {sum(seconds):,.1f} s of speech, in {elapsed:.1f} s."
    if done_before := batch.done - len(seconds):
        summary += f" {done_before:,} were done before."
    if batch.failures:
        summary += f" {batch.failures:,} failed."
    return summary


def _decode_stdin(
    decoder: Decoder, output: ResultOutput, sample_rate: int | None, partials: bool, channel: int | None
) -> None:
    suffix = results.suffix_in_folder(output.path, output.format, 1)
    # The output must be in place before the Ctrl-C that has ended the recording takes effect.
    with stdin.ctrl_c_ends_stdin(), open_destination(output.path, suffix) as destination:
        output.lattices.make_folder()
        output.write(destination, stdin.decode_stdin(decoder, sample_rate, partials, channel))


@click.command("decode")
@click.argument("graph")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@results.output_flag
@results.format_flag
@flags.recording_times
@flags.channel
@flags.jobs
@flags.model
@click.option(
    "--hotwords", metavar="FILE", help="Words and phrases to favour, one a line, each perhaps with a :weight."
)
@flags.slots
@flags.pronunciations
@results.lattices_flag
@results.lattice_format_flag
@results.determinize_flag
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
def command(
    graph: str,
    inputs: tuple[str, ...],
    output: str | None,
    format: str | None,
    recording_times: bool,
    channel: int | None,
    jobs: int | None,
    lattices: str | None,
    lattice_format: str,
    determinize: bool | None,
    resume: bool,
    shard: str | None,
    scheduler: str | None,
    sample_rate: int | None,
    partials: bool,
    allow_pipes: bool,
    **options: Any,
) -> None:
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
    to_stdout = output in (None, "-")
    if resume and to_stdout:
        raise OptionError("--resume needs the file of the earlier run. Name it with -o.")
    has_corpus_flags = len(inputs) > 1 or resume or shard or scheduler or recording_times
    if has_corpus_flags if "-" in inputs else partials or sample_rate:
        raise OptionError(
            "- must be the only input. Only it takes --partials and --sample-rate, and it takes no --resume, "
            "--shard, --scheduler or --recording-times."
        )
    usual_format = "ctm" if recording_times else "json" if partials and to_stdout else "text"
    format = results.format_of(format, output, usual_format)
    join = results.join_by_recording(format) if recording_times else None
    result_output = ResultOutput(output, format, results.LatticeOutput(lattices, lattice_format, determinize), join)
    options["lattices"] = lattices is not None
    if inputs == ("-",):
        _decode_stdin(Decoder(graph, **options), result_output, sample_rate, partials, channel)
        return

    corpus = _Corpus(inputs, shard, resume, allow_pipes, channel, options["encoding"])
    suffix = results.suffix_in_folder(output, format, corpus.count(recording_times)) if format in SUBTITLES else None
    with open_destination(output, suffix, (inputs, shard), join) as destination:
        decoder = ResumingDecoder(graph, **options)
        lists = [options["hotwords"], options["pronunciations"], *options["slots"].values()]
        refuse_overwriting(output, [*corpus.files(), *lists])
        summary = _decode_corpus(
            decoder, corpus, result_output, destination, jobs=jobs, scheduler=scheduler, recording_times=recording_times
        )
    if corpus.count() > 1:
        log.info(summary)
    exit_if_failed(destination.failures)
