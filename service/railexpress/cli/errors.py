"""From an exception to a message and an exit status."""

import os
import sys
import traceback
from collections.abc import Sequence
from enum import IntEnum

import click

from railexpress.cli.terminal import print_json, tell
from railexpress.common.faults import Fault, InvalidInputError

_FAULTS_SHOWN = 50


class ExitStatus(IntEnum):
    BROKEN_RULE = 1
    BAD_INPUT = 2
    FAILED = 3
    INTERRUPTED = 130


class ServerFailedError(Exception):
    """The server cannot be reached, or failed."""


def fault_document(fault: Fault) -> dict[str, str]:
    return {"place": str(fault).removesuffix(fault.message).removesuffix(": "), "message": fault.message}


def report_error(error: BaseException, *, as_json: bool) -> ExitStatus:
    """Tells the user what went wrong, on standard error and, if asked, as JSON on standard output."""
    if isinstance(error, click.exceptions.NoArgsIsHelpError):
        error.show()
        return ExitStatus.BAD_INPUT
    if os.environ.get("RAILEXPRESS_DEBUG"):
        traceback.print_exception(error)
    status, faults = _diagnose(error)
    for fault in faults[:_FAULTS_SHOWN]:
        tell("error", str(fault), "bold red")
    if len(faults) > _FAULTS_SHOWN:
        tell("error", f"... and {len(faults) - _FAULTS_SHOWN:,} more; --json lists them all", "bold red")
    if isinstance(error, click.UsageError) and error.ctx:
        print(f"Try '{error.ctx.command_path} --help'.", file=sys.stderr)
    if as_json:
        print_json({"error": status.name.lower(), "faults": list(map(fault_document, faults))})
    return status


def _diagnose(error: BaseException) -> tuple[ExitStatus, Sequence[Fault]]:
    match error:
        case InvalidInputError():
            return ExitStatus.BAD_INPUT, error.faults
        case click.Abort() | KeyboardInterrupt():
            return ExitStatus.INTERRUPTED, [Fault((), "interrupted")]
        case click.ClickException():
            return ExitStatus.BAD_INPUT, [Fault((), error.format_message())]
        case ServerFailedError():
            return ExitStatus.FAILED, [Fault((), str(error))]
        case OSError(filename=str()):
            return ExitStatus.BAD_INPUT, [Fault((), error.strerror or str(error), error.filename)]
        case MemoryError():
            return ExitStatus.FAILED, [Fault((), "out of memory; plan fewer days or shipments at a time")]
    cause = f"{type(error).__name__}: {error}"
    return ExitStatus.FAILED, [Fault((), f"railexpress failed ({cause}); RAILEXPRESS_DEBUG=1 shows where")]
