"""The command line. Each command is imported only when it is wanted."""

import gc
import io
import os
import sys
from importlib import import_module
from typing import NoReturn

import click

from railexpress.common.garbage import collect_less_often

_COMMANDS = {
    "demo": "Plan the paper's case through a server.",
    "init": "Write a small case to edit.",
    "import-gtfs": "Make a case from a GTFS feed.",
    "check": "Validate a case and say what was understood.",
    "solve": "Plan a case.",
    "evaluate": "Score a plan and list its violations.",
    "itineraries": "List the ways from one station to another.",
    "report": "Draw a plan as a page.",
    "what-if": "Solve scenarios of a case and compare them.",
    "diff": "Show the differences between two plans.",
    "serve": "Run the gRPC service.",
    "token": "Make a bearer token for the service.",
    "book": "Book a case's shipments on a server.",
    "bookings": "List a ledger's bookings, or write them as a plan.",
    "ledger": "Operate a ledger: timetables, policy, replans, disruptions, the clock.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            from railexpress.common.names import quoted, suggestion

            ctx.fail(f"no such command {quoted(cmd_name)}{suggestion(cmd_name, _COMMANDS)}")
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(import_module(f"{__name__}.commands.{name}"), name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


@click.group(
    cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="railexpress", message="%(prog)s %(version)s", help="Show the version.")
def railexpress() -> None:
    """Plan express freight on passenger trains.

    A CASE is a folder with a timetable, shipments and rules. Start one with init or import-gtfs.
    """


def main() -> NoReturn:
    """Runs the command that the process's arguments name, and exits with its status."""
    collect_less_often()
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # gRPC would log what the command's own error says.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = railexpress.main(prog_name="railexpress", standalone_mode=False)
    except (Exception, KeyboardInterrupt) as error:
        from railexpress.cli.errors import report_error
        from railexpress.common.threads import abandon_tasks

        abandon_tasks()
        status = report_error(error, as_json="--json" in sys.argv[1:])
    gc.freeze()  # The collections at the exit would take a tenth of a short command's time.
    sys.exit(status)
