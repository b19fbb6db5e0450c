"""Decodes a list of utterances, on threads or on a cluster."""

from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing

from lvwfst.audio.channels import Channel
from lvwfst.base.cores import decoding_jobs
from lvwfst.base.problems import Error, OptionError, option
from lvwfst.corpus.in_order import without_errors
from lvwfst.corpus.utterances import Input, Place
from lvwfst.decoding.outcomes import Earlier, Outcome, outcomes_of
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.decoding.result import in_recording


def _in_recordings(
    outcomes: Generator[Outcome, None, None], places: Mapping[str, Place], channel: Channel | None
) -> Generator[Outcome, None, None]:
    """An utterance that comes through a pipe has no place yet, and is a recording of its own."""
    with closing(outcomes):
        for outcome in outcomes:
            place = places.get(outcome.id) or Place.of(outcome.id, channel)
            yield outcome._replace(result=outcome.result and in_recording(outcome.result, place))


def decode_batch(
    recognizer: Recognizer,
    inputs: Sequence[Input],
    jobs: int | None,
    scheduler: str | None,
    on_error: Callable[[Error], None] | None,
    channel: int | None,
    recording_times: bool,
    earlier: Earlier | None = None,
) -> Generator[Outcome, None, None]:
    """`Decoder.decode_many` describes the options. An utterance whose digest is that in `earlier` is only read."""
    decoding_jobs(jobs)
    places = {one.id: one.checked_place() for one in inputs} if recording_times else None
    has_streams = any(one.kind == "stream" for one in inputs)
    if scheduler is None:
        outcomes = outcomes_of(recognizer, inputs, jobs, earlier)
    elif has_streams or any(one.keeps and not isinstance(one.keeps, bytes) for one in inputs):
        raise OptionError(f"{option('scheduler')}: workers cannot read a pipe or gzip. Write a plain archive.")
    else:
        from lvwfst.decoding.cluster import decode_on_cluster

        outcomes = decode_on_cluster(scheduler, recognizer, inputs, earlier)
    found = without_errors(outcomes, on_error)
    return found if places is None else _in_recordings(found, places, Channel.of(channel))
