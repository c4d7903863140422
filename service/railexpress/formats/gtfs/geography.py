"""Distances on the globe."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

Point = tuple[float, float]
"""Latitude and longitude, in degrees."""

_EARTH_RADIUS_KM = 6371.0088


def _in_space(point: Point) -> tuple[float, float, float]:
    latitude, longitude = map(math.radians, point)
    ring = _EARTH_RADIUS_KM * math.cos(latitude)
    return ring * math.cos(longitude), ring * math.sin(longitude), _EARTH_RADIUS_KM * math.sin(latitude)


def great_circle_km(a: Point, b: Point) -> float:
    chord = math.dist(_in_space(a), _in_space(b))
    return 2 * _EARTH_RADIUS_KM * math.asin(min(1.0, chord / (2 * _EARTH_RADIUS_KM)))


def close_pairs(points: Sequence[Point], within_km: float) -> Iterator[tuple[int, int, float]]:
    """The positions of each two points that are at most so far apart, and their distance."""
    cubes: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
    for position, point in enumerate(points):
        x, y, z = (math.floor(axis / within_km) for axis in _in_space(point))
        for cube in product((x - 1, x, x + 1), (y - 1, y, y + 1), (z - 1, z, z + 1)):
            for other in cubes.get(cube, ()):
                if (km := great_circle_km(points[other], point)) <= within_km:
                    yield other, position, km
        cubes[x, y, z].append(position)
