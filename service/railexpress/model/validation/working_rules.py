"""Validation of the working rules: fixed costs, crews, hours, closures and dimensions."""

from collections.abc import Hashable, Mapping
from dataclasses import fields

from railexpress.common import limits
from railexpress.common.checks import AMOUNT, CAPACITY, CREWS, DURATION, Checks, shown
from railexpress.common.faults import FaultPath
from railexpress.common.names import UnknownNames, quoted, suggestion
from railexpress.model.inputs.hours import open_minutes
from railexpress.model.inputs.rules import VOLUME, Rules
from railexpress.model.inputs.shipments import Shipment
from railexpress.model.inputs.spec import NetworkSpec, Station

_TAKEN_NAMES = {"kg", *(field.name for field in fields(Shipment))} - {VOLUME}
"""A dimension names a column of the shipments, and one of the timetable after "capacity_"."""


def check_working_rules(checks: Checks, spec: NetworkSpec, stations: set[str]) -> None:
    rules = spec.rules
    checks.numbers(("rules",), rules, cost_per_stop=AMOUNT, cost_per_day=AMOUNT, crew_lead_min=DURATION)
    checks.optional_numbers(("rules",), rules, crews=CREWS)
    _check_hours_and_sharing(checks, ("rules",), rules)
    for row, station in enumerate(spec.stations):
        terms = {"cost_per_stop": AMOUNT, "cost_per_day": AMOUNT, "crew_lead_min": DURATION, "crews": CREWS}
        checks.optional_numbers(("stations", row), station, **terms)
        _check_hours_and_sharing(checks, ("stations", row), station)
    dimensions = _dimensions(checks, rules)
    for name, mode in rules.modes.items():
        path = ("rules", "modes", name)
        checks.numbers(path, mode, cost_per_run=AMOUNT)
        is_mapping = _check_capacities(checks, path, mode.capacities, dimensions)
        if is_mapping and (lacking := [each for each in dimensions or () if each not in mode.capacities]):
            cause = f"has no limit for {', '.join(map(quoted, lacking))}"
            checks.add(
                (*path, "capacities"),
                f"{cause}; a mode needs one in every dimension, and 0 bars such freight",
            )
    for row, train in enumerate(spec.trains):
        if train.cost_per_run is not None or train.capacities != {}:
            checks.optional_numbers(("trains", row), train, cost_per_run=AMOUNT)
            _check_capacities(checks, ("trains", row), train.capacities, dimensions)
    _check_closures(checks, spec, stations)


def undeclared(name: str, dimensions: Mapping[str, object] | list[str] | tuple[str, ...]) -> str:
    """The message for a load or a limit in a dimension that the rules lack."""
    advice = suggestion(str(name), dimensions) or "; add it to `dimensions` there, and give each mode a limit"
    return f"{shown(name)} is not among the dimensions of the rules{advice}"


def _check_hours_and_sharing(checks: Checks, path: FaultPath, terms: Rules | Station) -> None:
    if terms.shared_handling not in (True, False, None):
        checks.add((*path, "shared_handling"), f"must be true or false, not {shown(terms.shared_handling)}")
    if terms.hours in (None, "") and not (terms.hours is None and isinstance(terms, Rules)):
        return
    if checks.name((*path, "hours"), terms.hours):
        try:
            open_minutes(terms.hours)
        except ValueError as error:
            checks.add((*path, "hours"), str(error))


def _dimensions(checks: Checks, rules: Rules) -> list[str] | None:
    """None if they are at fault, so that one cause gives one fault."""
    path, before = ("rules", "dimensions"), len(checks.faults)
    if not checks.that(isinstance(rules.dimensions, tuple | list), path, "must be a list of names"):
        return None
    if checks.at_most(path, len(rules.dimensions), limits.MAX_DIMENSIONS, "dimensions"):
        seen: set[Hashable] = set()
        for position, name in enumerate(rules.dimensions):
            if checks.name((*path, position), name):
                checks.first_time((*path, position), name.casefold(), seen, "dimension {}")
                cause = f"{quoted(name)} already means something else for a shipment; choose another name"
                checks.that(name.casefold() not in _TAKEN_NAMES, (*path, position), cause)
                if name != VOLUME and name.casefold() == VOLUME:
                    checks.add((*path, position), f"write it as {quoted(VOLUME)}")
    return list(rules.dimensions) if len(checks.faults) == before else None


def _check_capacities(
    checks: Checks, path: FaultPath, capacities: Mapping[str, float], dimensions: list[str] | None
) -> bool:
    """Says whether they are a mapping at all."""
    if not checks.that(isinstance(capacities, Mapping), (*path, "capacities"), "must map names to numbers"):
        return False
    for name, limit in capacities.items():
        if dimensions is not None and name not in dimensions:
            checks.add((*path, "capacities", name), undeclared(name, dimensions))
        checks.number((*path, "capacities", name), limit, CAPACITY)
    return True


def _check_closures(checks: Checks, spec: NetworkSpec, stations: set[str]) -> None:
    if any(fault.path == ("rules", "timezone") for fault in checks.faults):
        return
    unknown = UnknownNames("station", {name for name in stations if isinstance(name, str)})
    for row, closure in enumerate(spec.closures):
        path = ("closures", row)
        checks.known((*path, "station"), closure.station, stations, unknown)
        start = checks.instant((*path, "from_time"), closure.from_time, spec.rules.timezone)
        end = checks.instant((*path, "until_time"), closure.until_time, spec.rules.timezone)
        checks.that(not end <= start, (*path, "until_time"), "a closure must end after it begins")
