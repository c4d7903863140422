"""The --scenario flag: a command's case as a scenario of a study has it."""

from pathlib import Path

import click

from railexpress.cli import flags
from railexpress.cli.inputs import ValidCase
from railexpress.cli.terminal import warn
from railexpress.common.names import UnknownNames
from railexpress.formats.text import bad_input
from railexpress.studies.reading import read_study
from railexpress.studies.variants import Variant, vary_in_study


def scenario_flag(meaning: str) -> flags.Decorator:
    return click.option("--scenario", type=(flags.PATH, str), metavar="FILE NAME", help=meaning)


def in_scenario(case: ValidCase, scenario: tuple[Path, str] | None) -> ValidCase | Variant:
    """The case as the scenario of that file and name has it, or else as it stands."""
    if scenario is None:
        return case
    study, name = read_study(scenario[0]), scenario[1]
    named = {each.name: each for each in study.scenarios}
    warn(map(str, study.guesses))
    if name not in named:
        raise bad_input("--scenario", UnknownNames("scenario", named)(name))
    return vary_in_study(case.network.spec, case.shipments, study, named[name])
