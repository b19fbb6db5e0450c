"""Speech with its references."""

import os
from collections.abc import Callable, Container, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from lvwfst.base.problems import Error, OptionError, StrPath, examples, log, option, require_function
from lvwfst.corpus.given_inputs import Speech, inputs_of
from lvwfst.corpus.references import Transcripts, transcripts_of, with_ids_as_in
from lvwfst.corpus.utterances import Input, with_distinct_ids

Outcome = TypeVar("Outcome")
# Is told how many utterances are done, and how many there are
Progress = Callable[[int, int], None]


@dataclass
class LabelledData:
    inputs: Sequence[Input]
    references: dict[str, list[str]]
    failures: int = 0

    @classmethod
    def load(
        cls, data: Speech, text: Transcripts | None = None, allow_pipes: bool = False, channel: int | None = None
    ) -> "LabelledData":
        inputs = with_distinct_ids(inputs_of(data, None, allow_pipes, channel=channel))
        text = _required_text_beside(data) if text is None else text
        references = with_ids_as_in(transcripts_of(text, "text"), [one.id for one in inputs])
        return cls(labelled_inputs(inputs, references, data, text), references)

    def usable(
        self, outcomes: Generator[Outcome | Error, None, None], on_progress: Progress | None = None
    ) -> Iterator[Outcome]:
        """Takes an outcome for each input. Reports and counts those that fail, and yields the others."""
        require_function("on_progress", on_progress)
        with closing(outcomes):
            for done, outcome in enumerate(outcomes, 1):
                if on_progress:
                    on_progress(done, len(self.inputs))
                if isinstance(outcome, Error):
                    self.failures += 1
                    log.error(str(outcome))
                else:
                    yield outcome
        if self.failures >= len(self.inputs):
            raise Error("No utterance could be used. Mend the errors above.")


def _name_of(source: object, otherwise: str) -> str:
    return str(source) if isinstance(source, str | os.PathLike) else otherwise


def labelled_inputs(inputs: Sequence[Input], ids: Container[str], data: Speech, text: object) -> list[Input]:
    """Those that have a reference. `data` and `text` are what the user gave, for the messages."""
    if not inputs:
        raise Error("`data` holds no utterances. Give audio files, a Kaldi data folder, or frame scores.")
    name = _name_of(text, "`text`")
    unlabelled = [one.id for one in inputs if one.id not in ids]
    if len(unlabelled) == len(inputs):
        raise Error(
            f"{name}: it has none of the ids {examples(unlabelled, 3)}. "
            f"Give the references of {_name_of(data, 'these utterances')}."
        )
    if unlabelled:
        log.warning(
            f"{name}: {len(unlabelled):,} utterances have no reference, and were left out: {examples(unlabelled)}."
        )
    return [one for one in inputs if one.id in ids]


def text_beside(data: StrPath) -> Path:
    """Where Kaldi keeps the references."""
    return (Path(data) if Path(data).is_dir() else Path(data).parent) / "text"


def _required_text_beside(data: Speech) -> Path:
    if not isinstance(data, str | os.PathLike):
        raise OptionError("The utterances need their references. Give them in `text`, as a dict by id.")
    if not (text := text_beside(data)).is_file():
        raise Error(f"{data}: there is no {text} with its references. Name them with {option('text')}.")
    return text
