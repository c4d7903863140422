"""The benchmarks use private modules and are too slow to run here, so at least each must still load."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_every_benchmark_loads():
    files = (ROOT / "benchmarks").rglob("*.py")
    names = sorted(".".join(file.relative_to(ROOT).with_suffix("").parts) for file in files)
    assert "benchmarks.national" in names
    # The general solvers have an environment of their own.
    names.remove("benchmarks.compare.peer")
    code = f"import sys; sys.path += ['benchmarks', 'tests']; import {', '.join(names)}"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
