"""Samples of the transcripts that `score` takes. Each is scored against a sound file of each kind, both ways round."""

from contextlib import suppress

from lvwfst import Error, score
from tests.fuzz.samples import sample

TEXTS = {
    "trn": ";; A note\ntea { or / {and/@} a } (um) caf\\;é;x (u1)\n105 (U2)\n",
    "sphinx": "<s> tea(2) <sil> </s> (u1 -512)\n(null) (u2 0)\n",
    "stm": ";; A note\nu1 A ann 0.0 1.5 <o,f0> tea { or / @ }\nu1 A - 1.5 2 IGNORE_TIME_SEGMENT_IN_SCORING\n"
    "u2 B 7 0 1e1\n",
    "ctm": "u1 A 0.1 .2 tea 0.9\nu1 A * * <ALT_BEGIN>\nu1 A 1 0.2 or\nu1 A * * <ALT>\nu1 A * * <ALT_END>\n"
    + "".join(f"u2 B {at}.5 1 a\n" for at in range(52)),
    "plain": "the tea isn’t hot\n\nwe had 105\n",
}


def transcripts(folder):
    sound = [folder / f"sound-{name}" for name in ("trn", "stm", "ctm", "plain")]
    for path in sound:
        path.write_text(TEXTS[path.name.removeprefix("sound-")], "utf-8")

    def use(path):
        for other in sound:
            for pair in ((path, other), (other, path)):
                with suppress(Error):
                    score(*pair)
        repr(score(path, path, normalize=True, cer=True, alignments=True, confusions=2)).encode()

    for name, text in TEXTS.items():
        yield sample(folder / name, text, use)
