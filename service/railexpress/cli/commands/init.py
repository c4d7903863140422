import shlex
from pathlib import Path

import click

from railexpress.cli import flags
from railexpress.cli.terminal import print_json, say
from railexpress.formats.template import write_template


@click.command()
@flags.folder
@flags.as_json
def init(folder: Path, as_json: bool) -> None:
    """Write a small, commented case to edit. No file is ever overwritten."""
    write_template(folder)
    if as_json:
        print_json({"case": str(folder)})
    else:
        say(f"Wrote a made-up case to {folder}. Edit its files, or plan it as it is:")
        say(f"  railexpress solve {shlex.quote(str(folder))} --out plan.csv")
