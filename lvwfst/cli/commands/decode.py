"""`lvwfst decode`"""

import os
import re
import time
from collections.abc import Sequence
from functools import cache
from typing import Any

import click

from lvwfst import __version__
from lvwfst.audio import SAMPLE_RATES
from lvwfst.base.problems import OptionError, log
from lvwfst.cli import flags, recordings, results, stdin
from lvwfst.cli.destination import Destination
from lvwfst.cli.messages import Batch, exit_if_failed
from lvwfst.corpus.listing import list_inputs
from lvwfst.corpus.utterances import Input
from lvwfst.decoding.decoder import Decoder
from lvwfst.decoding.outcomes import Outcome
from lvwfst.decoding.result import Result
from lvwfst.decoding.resuming import ResumingDecoder
from lvwfst.formats.transcripts.subtitles.writing import SUBTITLES


def _shard(inputs: Sequence[Input], shard: str) -> Sequence[Input]:
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", shard)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise OptionError(f"--shard {shard}: give I/N with I from 1 to N, such as 3/8.")
    number, count = int(match[1]), int(match[2])
    return inputs[(number - 1) * len(inputs) // count : number * len(inputs) // count]


def _count(inputs: Sequence[Input], by_recording: bool = False) -> int:
    """A stream counts as several."""
    return (recordings.count if by_recording else len)(inputs) + any(one.kind == "stream" for one in inputs)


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
    format = format or ("json" if partials and output in (None, "-") else None)
    format = results.format_of(format, output, "ctm" if recording_times else "text")
    options["lattices"] = lattices is not None
    if resume and output in (None, "-"):
        raise OptionError("--resume needs the file of the earlier run. Name it with -o.")
    if ("-" in inputs and (len(inputs) > 1 or resume or shard or scheduler or recording_times)) or (
        "-" not in inputs and (partials or sample_rate)
    ):
        raise OptionError(
            "- must be the only input. Only it takes --partials and --sample-rate, and it takes no --resume, "
            "--shard, --scheduler or --recording-times."
        )
    lattice_output = results.LatticeOutput(lattices, lattice_format, determinize)
    join = recordings.join_for(format) if recording_times else None

    def text_of(result: Result) -> str:
        return (
            recordings.part(result.recording, result.channel, result.words) if join else results.render(result, format)
        )

    if inputs == ("-",):
        decoder = Decoder(graph, **options)
        # The output must be in place before the Ctrl-C that has ended the recording takes effect.
        with (
            stdin.ctrl_c_ends_stdin(),
            Destination(output, suffix=results.suffix_in_folder(output, format, 1)) as destination,
        ):
            write_result = results.result_writer(destination, text_of, lattice_output)
            write_result(stdin.decode_stdin(decoder, sample_rate, partials, channel))
        return

    # A pipe is decoded as it comes, unless all its ids are needed first.
    listing = cache(lambda: list_inputs(inputs, allow_pipes, options["encoding"], not (resume or shard), channel))
    suffix = None
    if format in SUBTITLES:
        suffix = results.suffix_in_folder(output, format, _count(listing(), by_recording=bool(join)))
    with Destination(output, suffix, (inputs, shard), join) as destination:
        decoder, listed = ResumingDecoder(graph, **options), listing()
        count, chosen = _count(listed), listed if shard is None else _shard(listed, shard)
        tables = [os.path.join(one, name) for one in inputs for name in ("wav.scp", "segments", "text")]
        lists = [options["hotwords"], options["pronunciations"], *options["slots"].values()]
        results.refuse_overwriting(output, [*inputs, *tables, *lists, *{one.source for one in listed}])
        setup = [__version__, decoder.digest, format, recording_times, channel]
        earlier = destination.track(lambda key: [setup, lattice_output.digest(key)], resume)
        batch, started = Batch(), time.perf_counter()
        seconds: list[float] = []  # Of each utterance that was decoded
        found = decoder.decode_changed(
            chosen,
            earlier,
            jobs=jobs,
            scheduler=scheduler,
            on_error=batch.on_error,
            channel=channel,
            recording_times=recording_times,
        )
        write_result = results.result_writer(destination, text_of, lattice_output)

        def write(outcome: Outcome) -> None:
            if outcome.result is None:
                destination.take_earlier(outcome.id)
            else:
                seconds.append(outcome.result.stats["seconds"])
                write_result(outcome.result, outcome.digest)

        batch.write_all(found, write, "Decoding", len(chosen) if count == len(listed) else None)
        destination.failures = batch.failures
    done_before = batch.done - len(seconds)
    if count > 1:
        log.info(
            f"Decoded {len(seconds):,} utterances, {sum(seconds):,.1f} s of speech, "
            f"in {time.perf_counter() - started:.1f} s."
            + (f" {done_before:,} were done before." if done_before else "")
            + (f" {batch.failures:,} failed." if batch.failures else "")
        )
    exit_if_failed(batch.failures)
