"""Times the whole `railexpress import-gtfs` command, start-up and writing included.

python benchmarks/gtfs_import.py germany-2019.zip --first-day 2019-06-04
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time


def timed_import(feed: str, first_day: str, days: int) -> tuple[float, int]:
    """The seconds that one import into a new folder takes, and the runs that it finds."""
    with tempfile.TemporaryDirectory() as case:
        command = [sys.executable, "-m", "railexpress", "import-gtfs", feed, case, "--json"]
        began = time.perf_counter()
        done = subprocess.run([*command, "--first-day", first_day, "--days", str(days)], capture_output=True)
        seconds = time.perf_counter() - began
    if done.returncode:
        sys.exit(done.stderr.decode(errors="replace"))
    return seconds, json.loads(done.stdout)["runs"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feed")
    parser.add_argument("--first-day", required=True)
    parser.add_argument("--days", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--target", type=float, default=3.0, help="fail if the median takes more seconds")
    given = parser.parse_args()
    times, runs = zip(
        *(timed_import(given.feed, given.first_day, given.days) for _ in range(given.repeats)), strict=True
    )
    median = statistics.median(times)
    print(f"{runs[0]:,} runs in a median of {median:.2f} s ({min(times):.2f} to {max(times):.2f} s)")
    used = os.times()
    print(f"processor time: {(used.children_user + used.children_system) / given.repeats:.2f} s an import")
    if median > given.target:
        sys.exit(f"slower than the target of {given.target} s")


if __name__ == "__main__":
    main()
