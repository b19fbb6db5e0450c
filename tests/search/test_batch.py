import threading
from concurrent.futures import CancelledError

import pytest

from lvwfst import Error
from lvwfst.corpus.in_order import AHEAD_PER_JOB, in_order
from lvwfst.corpus.utterances import Input

PATIENCE = 60


def inputs(count):
    return (Input(str(at), "audio", f"{at}.wav", f"wav.scp:{at + 1}") for at in range(count))


def test_results_keep_their_order_when_the_first_is_last_to_finish():
    others_done = threading.Event()

    def work(source, check):
        if source.id == "9":
            others_done.set()
        return source.id != "0" or others_done.wait(PATIENCE), source.id

    assert list(in_order(work, inputs(10), 2)) == [(True, str(at)) for at in range(10)]


@pytest.mark.parametrize("jobs", [1, 3])
def test_an_error_takes_its_place_and_names_its_utterance(jobs):
    def work(source, check):
        if source.id == "1":
            raise Error("16 bits are missing.")
        return source.id

    assert list(map(str, in_order(work, inputs(3), jobs))) == ["0", "1: 16 bits are missing.", "2"]


def test_a_bug_is_not_taken_for_bad_input():
    with pytest.raises(ZeroDivisionError):
        list(in_order(lambda source, check: 1 / 0, inputs(3), 2))


def test_threads_run_only_so_far_ahead_and_stop_when_closed():
    waiting = inputs(1000)
    outcomes = in_order(lambda source, check: check, waiting, 2)
    check = next(outcomes)
    assert int(next(waiting).id) == 2 * AHEAD_PER_JOB + 1 and check() is None
    outcomes.close()
    with pytest.raises(CancelledError):
        check()
