"""The trial of a reader can fail."""

import re

import pytest
from hypothesis import strategies as st
from support.fuzzing.reader_trial import is_accepted, try_reader

from railexpress.formats.text import bad_input


def test_a_hang_fails_even_in_a_pattern_and_behind_a_catch_all():
    def read(content):
        try:
            re.fullmatch("(a+)+", content)
        except Exception as error:
            raise bad_input("a.csv", "is damaged") from error

    with pytest.raises(pytest.fail.Exception, match="it hangs"):
        is_accepted(read, "a" * 100 + "b", ["a.csv"], seconds=0.05)


def test_another_error_fails():
    with pytest.raises(ValueError, match="invalid literal"):
        is_accepted(int, "x", ["a.csv"])


def test_a_refusal_that_names_no_file_fails():
    def read(content):
        raise bad_input("row 2", "is damaged")

    with pytest.raises(AssertionError, match="no file is named"):
        is_accepted(read, b"", ["a.csv"])


def test_a_trial_that_refuses_nothing_fails():
    with pytest.raises(AssertionError):
        try_reader(len, b"", st.binary(), 3, ["a.csv"])
