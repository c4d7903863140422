"""Nothing of the saved surface disappears or changes. docs/how-to/change-the-api.md says how to add."""

import click
import pytest
import surface


def test_every_saved_name_command_and_metric_is_still_there():
    assert surface.LISTING.read_text("utf-8")
    assert surface.lost(surface.present()) == []


def before(a: int, b: str = "", *, c: bool = False) -> int: ...
def with_more(a: int, b: str = "", d: int = 0, *, e: int = 0, c: bool = False) -> int: ...
def with_a_required_one(a: int, b: str = "", *, c: bool = False, d: int) -> int: ...
def with_one_moved(a: int, d: int = 0, b: str = "", *, c: bool = False) -> int: ...
def with_one_gone(a: int, b: str = "") -> int: ...
def with_another_default(a: int, b: str = "", *, c: bool = True) -> int: ...
def with_another_result(a: int, b: str = "", *, c: bool = False) -> int | None: ...


@pytest.mark.parametrize(
    "after",
    [
        with_more,
        with_a_required_one,
        with_one_moved,
        with_one_gone,
        with_another_default,
        with_another_result,
    ],
)
def test_a_signature_may_only_gain_what_is_optional(after):
    kept = set(surface.signature("f", before)) <= set(surface.signature("f", after))
    assert kept == (after is with_more)


def test_a_command_may_only_gain_what_is_optional():
    def lines(*options):
        return set(surface.commands(click.Command("c", params=list(options)), "c"))

    old = click.Option(["--old"], envvar="OLD")
    assert lines(old) < lines(old, click.Option(["--new"]))
    assert not lines(old) <= lines(old, click.Option(["--new"], required=True))
    assert not lines(old) <= lines(click.Option(["--old"]))
    assert not lines(old) <= lines(click.Option(["--old"], envvar="OLD", is_flag=True))
