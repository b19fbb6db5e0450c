"""Follows a track's packets and timestamps, to find the time that FFmpeg skips without a word."""

from typing import TYPE_CHECKING

from lvwfst.audio.containers import FRAGMENTED_MP4, mp3_seconds
from lvwfst.audio.losses import TOLERANCE, Losses, Unreadable

if TYPE_CHECKING:
    import av

# Silence stands for what is missing, so that later words keep their times. A damaged timestamp could ask for years.
MOST_SILENCE_SECONDS = 3600
# Their headers state a duration. For others, FFmpeg guesses one from the bit rate.
_STATE_DURATION = {"ape", "au", "flac", "flv", "matroska", "mov", "nistsphere", "tak", "tta", "wv"}
# Bare frames with no timestamps, where only a packet's size tells how long a damaged stretch was
_BARE_FRAMES = {"aac": 0xFF, "ac3": 0x0B, "eac3": 0x0B, "mp3": 0xFF}  # With the first byte of each
_TAGS = (b"ID3", b"TAG", b"APETAGEX", b"LYRICS")
_UNKNOWN_AVI_FRAMES = 1 << 30
# The share of a file that an index and tags may take after its last packet. More is another file, or a track that
# starts in mid-file, which PyAV passes over. Ogg's packets have only the place of their page.
_INDEX_SHARES = dict.fromkeys(("aac", "flv", "matroska", "mpeg", "mpegts"), 0.02) | {"ogg": 1.0}
_USUAL_INDEX_SHARE, _ANY_INDEX_BYTES = 0.3, 1 << 14
# In a pause AMR sends comfort noise or nothing, and FFmpeg refuses both.
_LARGEST_AMR_PAUSE_BYTES = 6


def _seconds(ticks: int | None, stream: "av.stream.Stream") -> float:
    return float(ticks * stream.time_base) if ticks and stream.time_base else 0.0


class TrackTimes:
    def __init__(
        self, container: "av.container.InputContainer", track: "av.AudioStream", losses: Losses, head: bytes
    ) -> None:
        """`head` is the file's first bytes."""
        self._container, self._track, self._losses, self._head = container, track, losses, head
        self._format = container.format.name.partition(",")[0]
        self._start = (container.start_time or 0) / 1e6
        self._next_time, self._rate = self._start, 0  # The timestamp that the next frame should have; the first's rate
        self._decoded_seconds = self._silent_seconds = self._others_seconds = 0.0
        self._decoded_bytes = self._last_byte = self._picture_bytes = 0
        # Since the last frame: the duration and size of the packets that failed, and the pauses of AMR
        self._failed_seconds, self._failed_bytes, self._pause_seconds = 0.0, 0, 0.0
        self._is_broken = False

    def passes(self, packet: "av.Packet") -> bool:
        """Takes each packet of the file, and says whether it is the track's."""
        place = self._last_byte if packet.pos is None else packet.pos
        self._last_byte = max(self._last_byte, place + packet.size)
        if packet.stream is not self._track:
            self._picture_bytes += packet.size * (packet.pos is None)
            if packet.pts is not None:
                end = _seconds(packet.pts + (packet.duration or 0), packet.stream) - self._start
                self._others_seconds = max(self._others_seconds, end)
            return False
        # FFmpeg puts the rubbish before a frame in its packet, and a decoder may skip that unasked.
        if self._format in _BARE_FRAMES and packet.size and bytes(packet)[0] != _BARE_FRAMES[self._format]:
            self.fails(packet)
            return False
        return True

    def fails(self, packet: "av.Packet") -> None:
        seconds = _seconds(packet.duration, self._track)
        if self._track.codec_context.name.startswith("amr") and packet.size <= _LARGEST_AMR_PAUSE_BYTES:
            self._pause_seconds += seconds
        elif packet.size and not bytes(packet).startswith(_TAGS):
            self._failed_seconds, self._failed_bytes = self._failed_seconds + seconds, self._failed_bytes + packet.size

    def breaks_off(self) -> None:
        self._is_broken = True

    def _failed(self) -> float:
        """The seconds that the packets since the last frame stood for."""
        if self._format in _BARE_FRAMES and self._decoded_bytes:
            return max(self._failed_seconds, self._failed_bytes * self._decoded_seconds / self._decoded_bytes)
        return self._failed_seconds

    def silence_before(self, frame: "av.AudioFrame", packet: "av.Packet") -> float:
        """Takes each frame, and returns the seconds that are missing before it."""
        is_first, self._rate = not self._rate, self._rate or frame.sample_rate
        # After a change of rate, bare frames get timestamps at the old one.
        time = frame.time if frame.sample_rate == self._rate or self._format not in _BARE_FRAMES else None
        late = time - self._next_time if time is not None and time - self._next_time > TOLERANCE else 0.0
        failed = self._failed() if self._failed_bytes else 0.0
        gap = max(late, failed + self._pause_seconds)
        # A track that starts after the video has lost nothing.
        if lost := failed if is_first else max(gap - self._pause_seconds, 0):
            self._losses.add_gap(lost, self._decoded_seconds + self._silent_seconds)
        silence = gap if self._losses.silence + gap <= MOST_SILENCE_SECONDS else 0.0
        self._losses.silence += silence
        seconds = frame.samples / frame.sample_rate
        self._next_time = (self._next_time + gap if time is None else time) + seconds
        self._decoded_seconds, self._silent_seconds = self._decoded_seconds + seconds, self._silent_seconds + silence
        self._decoded_bytes += packet.size
        self._failed_seconds, self._failed_bytes, self._pause_seconds = 0.0, 0, 0.0
        return silence

    def _shortfall(self) -> float | None:
        """How much less there was than the header says. None if it says nothing."""
        reached = max(self._decoded_seconds + self._silent_seconds + self._pause_seconds, self._next_time - self._start)
        if (stated := mp3_seconds(self._head)) is not None:
            return stated - reached
        if self._format == "avi" and 0 < self._track.frames < _UNKNOWN_AVI_FRAMES:
            return _seconds(self._track.frames, self._track) - reached
        # For an MP4 in fragments, FFmpeg only adds up those that it has seen.
        if self._format not in _STATE_DURATION or FRAGMENTED_MP4.match(self._head):
            return None
        if self._track.duration and self._format != "matroska":
            return _seconds(self._track.duration, self._track) - reached
        if self._container.duration:
            return self._container.duration / 1e6 - max(reached, self._others_seconds) - max(self._start, 0)
        return None

    def finish(self, file_bytes: int) -> None:
        shortfall, ends_badly = self._shortfall(), bool(self._failed_bytes or self._is_broken)
        unread = file_bytes - self._last_byte - self._picture_bytes
        if not self._rate and (ends_badly or (shortfall or 0) > TOLERANCE):
            raise Unreadable("none of its samples can be decoded")
        if shortfall is not None and shortfall > TOLERANCE:
            self._losses.add_cut(shortfall)
        elif unread > max(_ANY_INDEX_BYTES, file_bytes * _INDEX_SHARES.get(self._format, _USUAL_INDEX_SHARE)):
            self._losses.unread_bytes += unread
        elif self._failed() > TOLERANCE:
            self._losses.add_gap(self._failed(), self._decoded_seconds + self._silent_seconds)
        elif self._failed_bytes or (self._is_broken and shortfall is None):
            self._losses.add_cut()
