"""Follows a track's timestamps, to find the time that FFmpeg skips without a word.

A call recording lacks the packets that were lost or muted, and a damaged file those that cannot be decoded. Silence
takes their place, so that later words keep their times. A download that was cut off is shorter than its header says.
"""

from typing import TYPE_CHECKING

from lvwfst.audio.containers import FRAGMENTED_MP4, mp3_seconds
from lvwfst.audio.losses import TOLERANCE, Losses, Unreadable

if TYPE_CHECKING:
    import av

# Their headers state a duration. For others, FFmpeg guesses one from the bit rate.
_STATE_DURATION = {"aiff", "ape", "au", "flac", "flv", "matroska", "mov", "nistsphere", "tak", "tta", "wv"}
_UNKNOWN_AVI_FRAMES = 1 << 30
# Formats of bare frames, and the first byte of each frame. Only its size tells how long a damaged stretch was.
_BARE_FRAMES = {"aac": 0xFF, "ac3": 0x0B, "eac3": 0x0B, "mp3": 0xFF}
# The share of a file that an index and tags may take after its last packet. More is another file, or a track of a
# broadcast that starts in mid-file, which PyAV passes over. Ogg's packets have only the place of their page.
_INDEX_SHARES = dict.fromkeys(("aac", "flv", "matroska", "mpeg", "mpegts"), 0.02) | {"ogg": 1.0}
_USUAL_INDEX_SHARE = 0.3
_ANY_INDEX_BYTES = 1 << 14
_TAGS = (b"ID3", b"TAG", b"APETAGEX", b"LYRICS")
# In a pause of a voice memo, AMR has comfort noise or nothing, and FFmpeg refuses both.
_LARGEST_AMR_PAUSE_BYTES = 6


def _seconds(ticks: int | None, stream: "av.stream.Stream") -> float:
    return float(ticks * stream.time_base) if ticks and stream.time_base else 0.0


class TrackClock:
    """Hears of each packet and frame of a file, and tells `losses` what is missing. `head` is its first bytes."""

    def __init__(
        self, container: "av.container.InputContainer", track: "av.AudioStream", losses: Losses, head: bytes
    ) -> None:
        self._container = container
        self._track = track
        self._losses = losses
        self._head = head
        self._format = container.format.name.partition(",")[0]
        self._start = (container.start_time or 0) / 1e6
        self._next_time = self._start  # The timestamp that the next frame should have
        self._first_rate = 0
        self._given_seconds = 0.0  # Decoded ones, and the silence between them
        self._decoded_seconds = 0.0
        self._decoded_bytes = 0
        self._last_byte = 0  # Of any packet
        self._picture_bytes = 0  # A cover is a packet with no place.
        self._video_end = 0.0  # Or that of any other track
        self.has_reached_end = False  # Otherwise FFmpeg could not go on.
        # Since the last frame
        self._failed_seconds = 0.0
        self._pause_seconds = 0.0
        self._has_failed = False

    def should_decode(self, packet: "av.Packet") -> bool:
        place = self._last_byte if packet.pos is None else packet.pos
        self._last_byte = max(self._last_byte, place + packet.size)
        if packet.stream is not self._track:
            if packet.pos is None:
                self._picture_bytes += packet.size
            if packet.pts is not None:
                self._video_end = max(self._video_end, _seconds(packet.pts + (packet.duration or 0), packet.stream))
            return False
        # FFmpeg puts the rubbish before a frame in its packet, and a decoder may skip that unasked.
        if self._format in _BARE_FRAMES and packet.size and bytes(packet)[0] != _BARE_FRAMES[self._format]:
            self.add_failure(packet)
            return False
        return True

    def add_failure(self, packet: "av.Packet") -> None:
        seconds = _seconds(packet.duration, self._track)
        if self._track.codec_context.name.startswith("amr") and packet.size <= _LARGEST_AMR_PAUSE_BYTES:
            self._pause_seconds += seconds
        elif packet.size and not bytes(packet).startswith(_TAGS):
            if self._format in _BARE_FRAMES and self._decoded_bytes:
                seconds = max(seconds, packet.size * self._decoded_seconds / self._decoded_bytes)
            self._failed_seconds += seconds
            self._has_failed = True

    def add_frame(self, frame: "av.AudioFrame", packet: "av.Packet") -> float:
        """Returns the seconds of silence that must come before it."""
        gap = self._failed_seconds + self._pause_seconds
        # After a change of rate, bare frames get timestamps at the old one.
        has_changed = self._format in _BARE_FRAMES and self._first_rate not in (0, frame.sample_rate)
        time = self._next_time + gap if frame.time is None or has_changed else frame.time
        if time - self._next_time > TOLERANCE:
            gap = max(gap, time - self._next_time)
        # A track that starts after the video has lost nothing.
        lost = gap - self._pause_seconds if self._first_rate else self._failed_seconds
        if lost > 0:
            self._losses.add_gap(lost, self._given_seconds)
        silence = self._losses.silence_for(gap)

        seconds = frame.samples / frame.sample_rate
        self._first_rate = self._first_rate or frame.sample_rate
        self._next_time = time + seconds
        self._given_seconds += silence + seconds
        self._decoded_seconds += seconds
        self._decoded_bytes += packet.size
        self._failed_seconds = self._pause_seconds = 0.0
        self._has_failed = False
        return silence

    def _shortfall(self) -> float | None:
        """How much less there was than the header says. None if it says nothing."""
        reached = max(self._given_seconds + self._pause_seconds, self._next_time - self._start)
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
            return self._container.duration / 1e6 - max(self._start, 0) - max(reached, self._video_end - self._start)
        return None

    def finish(self, file_bytes: int) -> None:
        """Tells the likeliest reason why the track ends early, if it does."""
        shortfall = self._shortfall()
        missing = shortfall if shortfall and shortfall > TOLERANCE else 0.0
        unread = file_bytes - self._last_byte - self._picture_bytes
        if not self._first_rate and (missing or not self.has_reached_end or self._has_failed):
            raise Unreadable("none of its samples can be decoded")
        if missing:
            self._losses.add_cut(missing)
        elif unread > max(_ANY_INDEX_BYTES, file_bytes * _INDEX_SHARES.get(self._format, _USUAL_INDEX_SHARE)):
            self._losses.unread_bytes += unread
        elif self._failed_seconds > TOLERANCE:
            self._losses.add_gap(self._failed_seconds, self._given_seconds)
        elif self._has_failed or (not self.has_reached_end and shortfall is None):
            self._losses.add_cut()
