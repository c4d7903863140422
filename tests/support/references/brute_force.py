"""The best plan of a small case, by enumeration over `plain_model`. It imports nothing of the product."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from itertools import dropwhile, permutations
from typing import NamedTuple

from support.references.plain_model import Freight, Ride, World

UNDER_WAY_RANK = 1000


class Choice(NamedTuple):
    """What may become of one piece. `needs` leaves out the resources that are already reserved for it."""

    route: tuple[Ride, ...]
    needs: dict
    opens: frozenset
    rank: int
    profit: float
    change: float


class Score(NamedTuple):
    """Plans are ordered by `rank`, then by `objective`: their profit less their change cost.

    The objective also bears the fixed cost of fixed legs whose freight the plan leaves out, which is paid.
    """

    rank: int
    objective: float
    profit: float


@dataclass
class Piece:
    shipment: object
    started: bool = False
    start: tuple = ()
    whole: bool = False
    fixed: tuple = ()
    lost: bool = False
    stuck: bool = False
    held: bool = False
    choices: list = field(default_factory=list)


class BruteForce:
    """Every choice of every piece of a case (see `random_cases.RandomCase`), and the best plan among them."""

    def __init__(self, case):
        self.world = world = World(case.spec)
        self.freight = {shipment.id: Freight(world, shipment) for shipment in case.shipments}
        self.as_of = -math.inf if case.as_of is None else world.minute(case.as_of)
        self.room, self.reserved = dict(world.capacity), frozenset()
        self._has_crews = cache(world.has_crews)
        started = self.routes(case.start_rows or ())
        self.pieces = []
        for shipment in case.shipments:
            routes = started[shipment.id]
            self.pieces += [self._started_piece(shipment, route) for route in routes]
            self.pieces += [Piece(shipment) for _ in range(shipment.pieces - len(routes))]
        self._fix_freight()
        for piece in self.pieces:
            piece.choices = self._choices(piece, case.change_cost / piece.shipment.pieces)

    def _ride(self, row):
        calls = self.world.calls.get((row.train, row.service_date), [])
        names = [call.station for call in calls]
        for board, alight in ((b, a) for b in range(len(calls)) for a in range(b + 1, len(calls))):
            ends = (
                (row.from_station, row.departure, calls[board].departure),
                (row.to_station, row.arrival, calls[alight].arrival),
            )
            if (names[board], names[alight]) == (row.from_station, row.to_station) and all(
                stated is None or names.count(name) == 1 or self.world.minute(stated) == actual
                for name, stated, actual in ends
            ):
                return Ride(row.train, row.service_date, board, alight)
        return None

    def routes(self, rows):
        """For each shipment, the route of each piece that the rows carry. An unknown ride is None."""
        parts, routes = defaultdict(list), defaultdict(list)
        for row in sorted(rows, key=lambda row: (row.part, row.leg)):
            if row.shipment in self.freight:
                parts[row.shipment, row.part].append(row)
        for (shipment, _), legs in parts.items():
            routes[shipment] += [tuple(map(self._ride, legs))] * (
                legs[0].pieces or self.freight[shipment].shipment.pieces
            )
        return routes

    def _started_piece(self, shipment, route):
        freight, valid = self.freight[shipment.id], ()
        for ride in route:
            if ride is None or not freight.may_ride(valid, ride):
                break
            valid += (ride,)
        whole = valid == route and freight.profit(route) is not None
        fixed = tuple(ride for ride in valid if self.world.ends(ride)[0].loading_start < self.as_of)
        piece = Piece(shipment, started=True, start=valid, whole=whole, fixed=fixed)
        if (ride := (*route, None)[len(valid)]) and freight.may_ride(valid, ride, even_closed=True):
            board = self.world.ends(ride)[0]
            if board.loading_start < self.as_of and board not in self.world.closed:
                piece.fixed, piece.stuck = (*fixed, ride), True
        return piece

    def _reserve(self, piece, route):
        needs, opened = self.freight[piece.shipment.id].needs(route), self.reserved | self.world.opens(route)
        if fits := has_room(self.room, needs) and self._has_crews(opened):
            take(self.room, needs)
            self.reserved = opened
        return fits

    def _fix_freight(self):
        """Room and crews go to loaded legs, then to pinned ones; in each, to must-carry, then by revenue."""
        queue = sorted(
            self.pieces, key=lambda p: (not p.shipment.must_carry, -self.freight[p.shipment.id].revenue)
        )
        for piece in queue:
            piece.lost = not self._reserve(piece, piece.fixed) or piece.stuck
        for piece in queue:
            if piece.started and piece.shipment.pinned and not piece.lost:
                piece.held = piece.whole and self._reserve(piece, piece.start[len(piece.fixed) :])
                piece.lost = not piece.held and not piece.fixed

    def _choices(self, piece, change_cost):
        freight = self.freight[piece.shipment.id]
        if piece.lost:
            return [Choice((), {}, frozenset(), 0, freight.idle, 0)]
        if piece.held or (piece.whole and piece.fixed == piece.start):
            return [Choice(piece.start, {}, self.world.opens(piece.start), 0, freight.profit(piece.start), 0)]
        can_finish = bool(piece.fixed) and freight.profit(piece.fixed) is not None
        rank = 0 if can_finish else UNDER_WAY_RANK if piece.fixed else int(piece.shipment.must_carry)
        change = change_cost * piece.whole
        choices = [
            Choice(
                route,
                freight.needs(route[len(piece.fixed) :]),
                self.world.opens(route),
                rank,
                profit,
                change * (route != piece.start),
            )
            for route, profit in freight.itineraries(piece.fixed, self.as_of)
        ]
        return choices if can_finish else [*choices, Choice((), {}, frozenset(), 0, freight.idle, change)]

    def optimum(self, *, count_changes=True):
        """The best plan's score. Without `count_changes`, its profit is what a bound has to cover."""

        def worth(choice):
            return choice.rank, choice.profit - choice.change * count_changes

        room, paid = dict(self.room), self.reserved if count_changes else frozenset()
        table = [
            sorted((c for c in piece.choices if has_room(room, c.needs)), key=worth, reverse=True)
            for piece in self.pieces
        ]
        table.sort(key=lambda row: worth(row[0]), reverse=True)
        best = Score(-1, 0, 0)

        def extend(rows, score, opened):
            """No plan does better than to give each further piece its best choice that still has room."""
            nonlocal best
            objective = score.objective - self.world.cost(opened | paid)
            rows = [list(dropwhile(lambda choice: not has_room(room, choice.needs), row)) for row in rows]
            if not all(rows) or not self._has_crews(opened | self.reserved):
                return
            hope = _total([(score.rank, objective, 0), *((*worth(row[0]), 0) for row in rows)])
            if hope[:2] <= best[:2]:
                return
            if not rows:
                best = Score(score.rank, objective, score.profit - self.world.cost(opened))
                return
            for choice in rows[0]:
                if has_room(room, choice.needs):
                    take(room, choice.needs)
                    extend(rows[1:], _total([score, (*worth(choice), choice.profit)]), opened | choice.opens)
                    take(room, choice.needs, -1)

        extend(table, Score(0, 0, 0), frozenset())
        return best

    def score(self, rows):
        """The score of a plan's rows, or None if they are not one of the plans that the case allows."""
        if (choices := self.choices_of(rows)) is None:
            return None
        (room, opened), score = self.left_by(choices), _score_of(choices)
        if min(room.values(), default=0) < 0 or not self._has_crews(opened):
            return None
        used = frozenset().union(*(choice.opens for choice in choices))
        return Score(
            score.rank, score.objective - self.world.cost(opened), score.profit - self.world.cost(used)
        )

    def left_by(self, choices):
        """The room that these choices leave, and the facilities that are then open."""
        room = dict(self.room)
        for choice in choices:
            take(room, choice.needs)
        return room, self.reserved.union(*(choice.opens for choice in choices))

    def choices_of(self, rows):
        """Those that a plan's rows make, or None if some piece does not have its own among them."""
        routes, chosen = self.routes(rows), []
        for name in self.freight:
            menus = [
                {c.route: c for c in piece.choices} for piece in self.pieces if piece.shipment.id == name
            ]
            wanted = routes[name] + [()] * (len(menus) - len(routes[name]))
            matchings = [
                [menu[route] for menu, route in zip(menus, order, strict=True)]
                for order in set(permutations(wanted))
                if len(order) == len(menus) and all(map(dict.__contains__, menus, order))
            ]
            if not matchings:
                return None
            chosen += max(matchings, key=_score_of)
        return chosen


def has_room(room, needs):
    return all(room[resource] >= amount for resource, amount in needs.items())


def take(room, needs, times=1):
    for resource, amount in needs.items():
        room[resource] -= times * amount


def _total(scores):
    return Score(*map(sum, zip((0, 0, 0), *scores, strict=True)))


def _score_of(choices):
    return _total([(choice.rank, choice.profit - choice.change, choice.profit) for choice in choices])
