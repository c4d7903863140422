"""Kills a server again and again while clients book and replan, restarts PostgreSQL, and fills the disk.

It then checks that every acknowledged booking is there once, and that the evaluator passes the database.
"""

import argparse
import shutil
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.servers.fault_run import FaultRun
from support.servers.postgresql import running_cluster

LARGEST_DISK = 512 * 2**20
OUTAGES = 2


def fill_disk(run, folder, cluster):
    with run.outage("full disks") as until_noticed:
        with suppress(OSError), (folder / "ballast").open("wb", buffering=0) as ballast:
            while True:
                ballast.write(bytes(2**16))
        until_noticed()
        (folder / "ballast").unlink()
        if cluster and not cluster.running:  # PostgreSQL stops when it cannot write its log.
            cluster.start()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database", choices=["sqlite", "postgresql"])
    parser.add_argument("disk", type=Path, help="a small file system to fill, such as a tmpfs of 200 MB")
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if shutil.disk_usage(arguments.disk).total > LARGEST_DISK:
        parser.error(f"{arguments.disk} is on a file system of more than 512 MiB, which this will not fill")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=arguments.disk)))
        cluster = (
            stack.enter_context(running_cluster(arguments.disk))
            if arguments.database == "postgresql"
            else None
        )
        url = cluster.new_database() if cluster else f"sqlite:///{folder}/ledger.sqlite"
        with FaultRun(url, arguments.seed) as run:
            for part in range(OUTAGES):
                for _ in range(part, arguments.kills, OUTAGES):
                    run.kill()
                fill_disk(run, folder, cluster)
                if cluster:
                    with run.outage("database crashes") as until_noticed:
                        cluster.crash()
                        until_noticed()
                        cluster.start()
    print("Every acknowledged booking is there once, and the evaluator finds no violation.")
    print(", ".join(f"{count:,} {name}" for name, count in sorted(run.counts.items())))


if __name__ == "__main__":
    main()
