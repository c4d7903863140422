from pathlib import Path
from typing import Any

import click

from railexpress.cli import flags
from railexpress.cli.connection import Connection
from railexpress.cli.engines import engine, engine_flags
from railexpress.cli.errors import ExitStatus
from railexpress.cli.inputs import Inputs
from railexpress.cli.views.documents import evaluation_document
from railexpress.cli.views.plans import show_evaluation


@click.command()
@flags.case
@flags.plan
@flags.shipments
@engine_flags
@flags.as_json
def evaluate(folder: Path, plan: Path, connection: Connection | None, as_json: bool, **reading: Any) -> int:
    """Score anyone's plan and list every violation. The exit status is 1 if there is one."""
    inputs = Inputs.read(folder, plan, **reading)
    case = inputs.case
    assert inputs.plan is not None
    with inputs.locating(), engine(connection) as chosen:
        evaluation = chosen.evaluate(case.spec, case.shipments, inputs.plan, skip_invalid=inputs.skip_invalid)
    remarks = inputs.remarks(evaluation.warnings, evaluation.skipped)
    if as_json:
        remarks.print_with(evaluation_document(evaluation))
    else:
        show_evaluation(evaluation, case.spec.rules.currency)
        remarks.show()
    return ExitStatus.BROKEN_RULE if evaluation.violations else 0
