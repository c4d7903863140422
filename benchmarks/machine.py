"""Names the hardware that a benchmark ran on."""

import platform
import re
from pathlib import Path

from railexpress.common.cores import available_cores
from railexpress_core.routing.raptor import instruction_sets


def describe_machine():
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.machine()
    return (
        f"{processor}, {available_cores()} cores, {instruction_sets()[0]}, "
        f"{platform.system()}, Python {platform.python_version()}"
    )
