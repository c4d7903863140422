"""A command's case with only its valid shipments, as it stands or as a scenario has it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from railexpress import planner
from railexpress.cli import flags
from railexpress.cli.inputs import Inputs
from railexpress.model.faults import Fault, InvalidInputError
from railexpress.model.names import UnknownNames
from railexpress.studies.reading import read_study
from railexpress.studies.variants import Variant, vary_in_study


def scenario_flag(meaning: str) -> Callable[[Any], Any]:
    return click.option("--scenario", type=(flags.PATH, str), metavar="FILE NAME", help=meaning)


def valid_case(inputs: Inputs, *, skip_invalid: bool) -> tuple[Variant, Sequence[Fault]]:
    """The case as it stands, and the faults of the shipments that are set aside."""
    shipments = inputs.case.shipments
    with inputs.locating():
        network = planner.build_network(inputs.case.spec)
        checked = planner.validate(network, shipments)
        invalid = [fault.path[1] for fault in checked.faults if len(fault.path) > 1]
        if checked.faults and (not skip_invalid or len(invalid) < len(checked.faults)):
            raise InvalidInputError(checked.faults)
    if invalid:
        shipments = shipments.take(np.setdiff1d(np.arange(len(shipments)), np.array(invalid, dtype=np.int64)))
    return Variant(network, shipments, checked.warnings), checked.faults


def in_scenario(case: Variant, scenario: tuple[Path, str] | None) -> Variant:
    """The case as the scenario of that file and name has it."""
    if scenario is None:
        return case
    study, name = read_study(scenario[0]), scenario[1]
    named = {each.name: each for each in study.scenarios}
    if name not in named:
        raise InvalidInputError([Fault((), UnknownNames("scenario", named)(name), "--scenario")])
    return vary_in_study(case.network.spec, case.shipments, study, named[name])
