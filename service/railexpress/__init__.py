"""The open planner for express freight on passenger trains.

The names in `__all__`, which `__init__.pyi` lists, are the public library. The modules under them may change.
Each is loaded when it is first used, so that the command line starts without numpy or the kernel.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
