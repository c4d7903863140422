"""`railexpress ledger`, the group of the subcommands in the package `cli.ledger`."""

from importlib import import_module
from pkgutil import iter_modules

import click

from railexpress.cli import ledger as subcommands

_MODULES = [
    import_module(f"{subcommands.__name__}.{each.name}") for each in iter_modules(subcommands.__path__)
]


@click.group(commands=[command for module in _MODULES for command in module.COMMANDS])
def ledger() -> None:
    """Operate a ledger of bookings."""
