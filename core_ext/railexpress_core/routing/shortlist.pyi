from railexpress_core._arrays import Floats, Ints, Longs
from railexpress_core.routing.route_pool import RoutePool

def select(
    pool: RoutePool,
    item: Ints,
    weight: Longs,
    margin: Floats,
    plan: Ints,
    kept_first: Ints,
    kept_path: Ints,
    price: Floats,
    width: int,
) -> tuple[Ints, Ints]: ...
def lay_out(
    pool: RoutePool, item: Ints, pieces: Longs, count: Ints, path: Ints
) -> tuple[Floats, Ints, Ints, Ints]: ...
