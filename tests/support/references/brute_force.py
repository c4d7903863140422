"""The best plan of a small case, by enumeration over `plain_model`. It imports nothing of the product."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import permutations
from typing import NamedTuple

from support.references.plain_model import Freight, Ride, World

UNDER_WAY_RANK = 1000


class Choice(NamedTuple):
    """What may become of one piece. `uses` leaves out the resources that are already reserved for it."""

    route: tuple[Ride, ...]
    uses: tuple
    rank: int
    profit: float
    change: float


class Score(NamedTuple):
    """Plans are ordered by `rank`, then by `objective`: their profit less their change cost."""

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
    held: bool = False
    choices: list = field(default_factory=list)


class BruteForce:
    """Every choice of every piece of a case (see `random_cases.RandomCase`), and the best plan among them."""

    def __init__(self, case):
        self.world = world = World(case.spec)
        self.freight = {shipment.id: Freight(world, shipment) for shipment in case.shipments}
        self._as_of = -math.inf if case.as_of is None else world.minute(case.as_of)
        self.room = dict(world.capacity)
        started = self._routes(case.start_rows or ())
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

    def _routes(self, rows):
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
        fixed = tuple(ride for ride in valid if self.world.ends(ride)[0].loading_start < self._as_of)
        return Piece(shipment, started=True, start=valid, whole=whole, fixed=fixed)

    def _reserve(self, piece, route):
        needs = Counter(self.world.uses(route))
        grams = self.freight[piece.shipment.id].grams
        fits = all(self.room[resource] >= times * grams for resource, times in needs.items())
        for resource, times in needs.items():
            self.room[resource] -= times * grams * fits
        return fits

    def _fix_freight(self):
        """Room goes to loaded legs, then to pinned ones; within each, to must-carry, then by revenue."""
        queue = sorted(
            self.pieces, key=lambda p: (not p.shipment.must_carry, -self.freight[p.shipment.id].revenue)
        )
        for piece in queue:
            piece.lost = not self._reserve(piece, piece.fixed)
        for piece in queue:
            if piece.started and piece.shipment.pinned and not piece.lost:
                piece.held = piece.whole and self._reserve(piece, piece.start[len(piece.fixed) :])
                piece.lost = not piece.held and not piece.fixed

    def _choices(self, piece, change_cost):
        freight = self.freight[piece.shipment.id]
        if piece.lost:
            return [Choice((), (), 0, freight.idle, 0)]
        if piece.held or (piece.whole and piece.fixed == piece.start):
            return [Choice(piece.start, (), 0, freight.profit(piece.start), 0)]
        can_finish = bool(piece.fixed) and freight.profit(piece.fixed) is not None
        rank = 0 if can_finish else UNDER_WAY_RANK if piece.fixed else int(piece.shipment.must_carry)
        change = change_cost * piece.whole
        choices = [
            Choice(
                route,
                self.world.uses(route[len(piece.fixed) :]),
                rank,
                profit,
                change * (route != piece.start),
            )
            for route, profit in freight.itineraries(piece.fixed, self._as_of)
        ]
        return choices if can_finish else [*choices, Choice((), (), 0, freight.idle, change)]

    def optimum(self, *, count_changes=True):
        """The best plan's score. Without `count_changes`, its profit is what a bound has to cover."""

        def worth(choice):
            return choice.rank, choice.profit - choice.change * count_changes

        room = dict(self.room)
        table = []
        for piece in self.pieces:
            grams = self.freight[piece.shipment.id].grams
            fitting = [c for c in piece.choices if all(room[resource] >= grams for resource in c.uses)]
            table.append((grams, sorted(fitting, key=worth, reverse=True)))
        table.sort(key=lambda row: worth(row[1][0]), reverse=True)
        hopes = [
            (
                sum(max(c.rank for c in row[1]) for row in table[depth:]),
                sum(max(worth(c)[1] for c in row[1]) for row in table[depth:]),
            )
            for depth in range(len(table) + 1)
        ]
        best = Score(-1, 0, 0)

        def extend(depth, score):
            nonlocal best
            if (score.rank + hopes[depth][0], score.objective + hopes[depth][1]) <= best[:2]:
                return
            if depth == len(table):
                best = score
                return
            grams, choices = table[depth]
            for choice in choices:
                for resource in choice.uses:
                    room[resource] -= grams
                if all(room[resource] >= 0 for resource in choice.uses):
                    extend(depth + 1, _total([score, (*worth(choice), choice.profit)]))
                for resource in choice.uses:
                    room[resource] += grams

        extend(0, Score(0, 0, 0))
        return best

    def score(self, rows):
        """The score of a plan's rows, or None if they are not one of the plans that the case allows."""
        routes, scores, room = self._routes(rows), [], dict(self.room)
        for name, freight in self.freight.items():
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
            chosen = max(matchings, key=_score_of)
            scores.append(_score_of(chosen))
            for resource in (resource for choice in chosen for resource in choice.uses):
                room[resource] -= freight.grams
        return _total(scores) if min(room.values(), default=0) >= 0 else None


def _total(scores):
    return Score(*map(sum, zip((0, 0, 0), *scores, strict=True)))


def _score_of(choices):
    return _total([(choice.rank, choice.profit - choice.change, choice.profit) for choice in choices])
