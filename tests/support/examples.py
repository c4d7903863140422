"""How many examples a property-based test draws, and from which seed.

`RAILEXPRESS_EXAMPLES=50 pytest tests/properties tests/test_brute_force.py` draws 50 times as many.
Each number has its own seed.
"""

import os

from hypothesis import HealthCheck, seed, settings
from hypothesis.internal.conjecture import providers

TIMES = int(os.environ.get("RAILEXPRESS_EXAMPLES") or 1)

# Hypothesis also draws the constants in whatever modules are loaded, so a seed alone repeats nothing.
providers.is_local_module_file = lambda path: False


def examples(count, *, series=0, **more):
    """Goes above `@given`. Each `series` has other examples, and `more` holds further Hypothesis settings."""
    chosen = settings(
        max_examples=count * TIMES,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
        **more,
    )
    return lambda test: seed(TIMES + 1000 * series)(chosen(test))
