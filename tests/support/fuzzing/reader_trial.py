"""What is asked of every reader: to accept a file, or to refuse it by name, and soon."""

import signal
from collections import Counter
from contextlib import contextmanager

import pytest
from hypothesis import given

from railexpress.common.faults import InvalidInputError
from support.examples import examples

_PATIENCE_S = 15
"""Of processor time, which a busy machine does not stretch. An example takes some hundredths of a second."""
_WAITING_S = 300
"""On the clock, for a reader that hangs without working."""


@contextmanager
def in_time(seconds=_PATIENCE_S):
    with (
        _alarm(signal.ITIMER_PROF, signal.SIGPROF, seconds),
        _alarm(signal.ITIMER_REAL, signal.SIGALRM, _WAITING_S),
    ):
        yield


@contextmanager
def _alarm(timer, number, seconds):
    """pytest's failure is no `Exception`, so no reader can take it for damage."""
    before = signal.signal(number, lambda *_: pytest.fail(f"it hangs: no answer in {seconds} s"))
    signal.setitimer(timer, seconds)
    try:
        yield
    finally:
        signal.setitimer(timer, 0)
        signal.signal(number, before)


def is_accepted(read, content, names, seconds=_PATIENCE_S):
    """The place of each fault must have one of the `names` in it."""
    try:
        with in_time(seconds):
            read(content)
    except InvalidInputError as error:
        faults = error.faults
    else:
        return True
    assert faults
    for fault in faults:
        assert fault.message
        assert any(str(name) in fault.place for name in names), f"no file is named in: {fault}"
    return False


def outcomes(read, contents, count, names):
    """How many of the examples were accepted (True) and refused (False)."""
    seen = Counter()

    @examples(count)
    @given(contents)
    def trial(content):
        seen[is_accepted(read, content, names)] += 1

    trial()
    return seen


def try_reader(read, valid, damaged, count, names):
    """Examples that all end alike have tested little. A few may do so by chance, so more follow."""
    read(valid)
    assert any(set(outcomes(read, damaged, times * count, names)) == {True, False} for times in (1, 3, 20))
