"""Decodes one audio track of a container with FFmpeg, and finds what is missing from it."""

import errno
import io
import tempfile
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import chain, groupby
from types import SimpleNamespace
from typing import IO, TYPE_CHECKING, Any, cast

import numpy as np

from lvwfst.audio.containers import HEAD_BYTES
from lvwfst.audio.losses import Losses, Unreadable
from lvwfst.audio.pcm import READS_PER_SECOND, full_scale
from lvwfst.audio.samples import BLOCK_SAMPLES, SAMPLE_RATES, Piece
from lvwfst.audio.track_clock import TrackClock
from lvwfst.audio.tracks import Choice, choose_track

if TYPE_CHECKING:
    import av
    from av.container import InputContainer

READ_BYTES = 1 << 15
_REPLAYED_IN_MEMORY_BYTES = 1 << 24
# A playlist would make FFmpeg open other files, or the network.
_OPTIONS = {"protocol_whitelist": "none"}
_LIVE_OPTIONS = {"analyzeduration": "1000000"}  # Microseconds
# These have no header, and FFmpeg is sure of them on quiet PCM.
_MISTAKEN_FORMATS = "amrnb,amrwb"
# In doubt FFmpeg takes its best guess, which for raw samples is some game's format. These may start at any byte.
_SELF_SYNCHRONIZING = "aac,ac3,dts,eac3,flac,loas,matroska,mov,mp3,mpeg,mpegts,truehd"
# A decoder's first samples come before the recording's. FFmpeg drops them only where a header counts them.
_DELAYS = {"aac": 1024, "mp3": 529}
_DTYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}


class _Feed:
    """Gives FFmpeg bytes that come in parts.

    PyAV swallows a Ctrl-C that is raised in a callback, and Python raises it on entering a function, before any `try`.
    So the callback resumes a generator that is already inside its `try`, and the `with` block raises it later.
    """

    def __init__(self, parts: Iterable[bytes]) -> None:
        self._parts = iter(parts)
        self._failure: BaseException | None = None
        self.has_ended = False
        self.size = 0
        reads = self._reads()
        next(reads)
        self.file = SimpleNamespace(read=reads.send)

    def __enter__(self) -> "_Feed":
        return self

    def __exit__(self, *_: object) -> None:
        if self._failure:
            raise self._failure

    def _reads(self) -> Generator[bytes, int, None]:
        try:
            most = yield b""
            for part in self._parts:
                unread = io.BytesIO(part)
                while given := unread.read(most):
                    self.size += len(given)
                    most = yield given
        except GeneratorExit:
            raise
        except BaseException as error:
            self._failure = error
        self.has_ended = True
        while True:
            yield b""

    def unread_bytes(self) -> int:
        return sum(map(len, self._parts))


def _open(file: object, options: dict[str, str], format: str | None = None, **settings: Any) -> "InputContainer":
    import av

    return av.open(file, "r", format, container_options=_OPTIONS | options, metadata_errors="replace", **settings)


def recognizes(head: bytes) -> bool:
    """Whether FFmpeg is sure of a format by a file's first bytes.

    It is given a list of allowed formats. It refuses any other as an invalid argument, before it parses a header. And
    it reads to the end only while it is in doubt.
    """
    import av

    # That refusal is kept out of the log of a program that listens to FFmpeg's.
    with _Feed([head[:HEAD_BYTES].ljust(HEAD_BYTES, b"\0")]) as feed, av.logging.Capture():
        try:
            _open(feed.file, {"format_whitelist": _MISTAKEN_FORMATS}, buffer_size=2048).close()
        except av.FFmpegError as error:
            return error.errno == errno.EINVAL and not feed.has_ended
    return False


@contextmanager
def _until_damage() -> Iterator[None]:
    """Damage ends the block. It also makes FFmpeg seek to impossible places, and PyAV look up unknown streams."""
    import av

    try:
        yield
    except (av.FFmpegError, LookupError, OverflowError, ValueError):
        pass
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.EOVERFLOW):
            raise


def _numbers(frame: "av.AudioFrame") -> np.ndarray:
    """[samples, channels]. `to_ndarray` is slower, and in PyAV 14 it crashes on eight planes."""
    from av.audio.plane import AudioPlane

    dtype = _DTYPES[frame.format.name.removesuffix("p")]
    channels = frame.layout.nb_channels
    planes: list[Any] = [AudioPlane(frame, at) for at in range(channels if frame.format.is_planar else 1)]
    if len(planes) == 1:
        return np.frombuffer(planes[0], dtype, frame.samples * channels).reshape(-1, channels)
    return np.array([np.frombuffer(plane, dtype, frame.samples) for plane in planes]).T


def _decoded(
    container: "InputContainer", track: "av.AudioStream", clock: TrackClock
) -> Iterator[tuple[int, np.ndarray]]:
    """The rate and numbers of each frame, with silence in the place of what is missing."""
    import av

    delay = _DELAYS.get(track.codec_context.codec.canonical_name, 0)
    with _until_damage():
        for packet in filter(clock.should_decode, container.demux()):
            try:
                frames = cast("list[av.AudioFrame]", packet.decode())
            except av.FFmpegError:
                clock.add_failure(packet)
                continue
            for frame in frames:
                if frame.sample_rate not in SAMPLE_RATES:
                    raise Unreadable(f"it has {frame.sample_rate:,} Hz")
                numbers = _numbers(frame)
                silent = round(clock.add_frame(frame, packet) * frame.sample_rate)
                for first in range(0, silent, BLOCK_SAMPLES):
                    yield frame.sample_rate, np.zeros((min(silent - first, BLOCK_SAMPLES), numbers.shape[1]), np.int16)
                yield frame.sample_rate, numbers[delay:] if frame.samples >= track.codec_context.frame_size else numbers
            delay = 0
        clock.has_reached_end = True


def _gathered(frames: Iterable[tuple[int, np.ndarray]], live: bool) -> Iterator[Piece]:
    """A frame is a few hundred samples, which is too few to pass on alone."""
    for (rate, _, _), alike in groupby(frames, lambda frame: (frame[0], frame[1].shape[1], frame[1].dtype)):
        held = []
        count = 0
        for _, numbers in alike:
            held.append(numbers)
            count += len(numbers)
            if count >= (rate // READS_PER_SECOND if live else BLOCK_SAMPLES):
                yield Piece(rate, full_scale(np.concatenate(held)))
                held = []
                count = 0
        if held:
            yield Piece(rate, full_scale(np.concatenate(held)))


def _tracks(container: "InputContainer") -> list["av.AudioStream"]:
    tracks = [track for track in container.streams.audio if track.codec_context]
    if not tracks:
        raise Unreadable("FFmpeg has no decoder for its coding" if container.streams.audio else "it has no audio track")
    return tracks


def _pieces_of_all(container: "InputContainer", tracks: list["av.AudioStream"]) -> Iterator[tuple[int, Piece]]:
    """About a second at a time of each track, with its place in the list. Damage is told when one is decoded."""
    import av

    held: list[list[tuple[int, np.ndarray]]] = [[] for _ in tracks]

    def taken(number: int) -> Iterator[tuple[int, Piece]]:
        frames, held[number] = held[number], []
        for piece in _gathered(frames, live=False):
            yield number, piece._replace(samples=np.nan_to_num(piece.samples).clip(-1e9, 1e9))

    with _until_damage():
        for packet in container.demux(tracks):
            number = tracks.index(cast("av.AudioStream", packet.stream))
            with suppress(av.FFmpegError):
                frames = cast("list[av.AudioFrame]", packet.decode())
                held[number] += [(one.sample_rate, _numbers(one)) for one in frames if one.sample_rate in SAMPLE_RATES]
            if sum(len(numbers) / rate for rate, numbers in held[number]) >= 1:
                yield from taken(number)
    for number in range(len(tracks)):
        yield from taken(number)


def _choice(container: "InputContainer", live: bool) -> Choice:
    """The track to decode, by its place in `_tracks`. If there are several, this reads on in the container."""
    import av

    tracks = _tracks(container)
    main = int(np.argmax([bool(track.disposition & av.stream.Disposition.default) for track in tracks]))
    return choose_track(_pieces_of_all(container, tracks), len(tracks), main, live) if len(tracks) > 1 else Choice(main)


def _recorded_rate(track: "av.AudioStream") -> int | None:
    """Opus always gives 48 kHz, which would hide that a recording has only the telephone's band."""
    head = track.codec_context.extradata or b""
    rate = int.from_bytes(head[12:16], "little") if head.startswith(b"OpusHead") else None
    return rate if rate in (8000, 12000, 16000, 24000) else None


def _container(file: object, head: bytes, live: bool, format: str | None = None) -> "InputContainer":
    options = {} if format or recognizes(head) else {"format_whitelist": _SELF_SYNCHRONIZING}
    with _until_damage():
        return _open(file, options | (_LIVE_OPTIONS if live else {}), format)
    if head[4:8] == b"ftyp":
        raise Unreadable("this MP4 is damaged or lacks its index, as when its recording never ended")
    raise Unreadable("its format is unknown, or its header is damaged")


def _pieces(
    container: "InputContainer", choice: Choice, head: bytes, size: Callable[[], int], losses: Losses, live: bool
) -> Iterator[Piece]:
    track = _tracks(container)[choice.track]
    clock = TrackClock(container, track, losses, head)
    recorded_rate = _recorded_rate(track)
    for piece in _gathered(_decoded(container, track, clock), live):
        yield piece._replace(recorded_rate=recorded_rate)
    clock.finish(size())
    if (count := len(container.streams.audio)) > 1 and not choice.is_alone:
        losses.tracks = count
        losses.decoded_track = container.streams.audio.index(track)


def _copied(parts: Iterator[bytes], copy: IO[bytes]) -> Iterator[bytes]:
    for part in parts:
        copy.write(part)
        yield part


def pieces_of_stream(parts: Iterator[bytes], head: bytes, losses: Losses, live: bool) -> Iterator[Piece]:
    """`head` is the first bytes after any tags. What is read to choose the track is kept, and read again."""
    with tempfile.SpooledTemporaryFile(_REPLAYED_IN_MEMORY_BYTES) as start:
        with _Feed(_copied(parts, start)) as feed, _container(feed.file, head, live) as container:
            choice = _choice(container, live)
        start.seek(0)
        again = chain(iter(partial(start.read, READ_BYTES), b""), parts)
        with _Feed(again) as feed, _container(feed.file, head, live) as container:
            yield from _pieces(container, choice, head, lambda: feed.size, losses, live)
        losses.unread_bytes += feed.unread_bytes()


def pieces_of_file(file: IO[bytes], head: bytes, losses: Losses, format: str | None = None) -> Iterator[Piece]:
    # Without its name, FFmpeg goes by the content alone.
    nameless = SimpleNamespace(read=file.read, seek=file.seek, tell=file.tell)
    with ExitStack() as stack:
        container = stack.enter_context(_container(nameless, head, False, format))
        choice = _choice(container, False)
        if len(container.streams.audio) > 1:
            stack.close()
            file.seek(0)
            container = stack.enter_context(_container(nameless, head, False, format))
        yield from _pieces(container, choice, head, lambda: file.seek(0, io.SEEK_END), losses, False)
