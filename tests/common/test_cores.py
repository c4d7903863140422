"""Containers' limits, read from made-up control groups, and the threads that keep to them."""

import math
import threading

import pytest
from support.servers.serving import paper

import railexpress as rx
from railexpress.common import cgroups, cores
from railexpress.common.threads import Threads


def process(folder, memberships, mounts, files):
    """A stand-in for /proc/self. A mount is its root, its folder, its type and its options."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{text}\n")
    (folder / "cgroup").write_text("\n".join(memberships))
    lines = (
        f"30 20 0:26 {root} {folder / at} rw shared:4 - {kind} cgroup {how}" for root, at, kind, how in mounts
    )
    (folder / "mountinfo").write_text("\n".join(["21 1 8:1 / / rw - ext4 /dev/sda rw", *lines]))
    return folder


def test_version_2_takes_the_tightest_limit_of_the_groups_above(tmp_path):
    files = {
        "fs/pod/cpu.max": "250000 100000",
        "fs/pod/memory.max": "max",
        "fs/pod/box/cpu.max": "max 100000",
        "fs/pod/box/memory.max": 2**30,
        "fs/other/cpu.max": "1000 100000",
    }
    made = process(tmp_path, ["0::/pod/box"], [("/", "fs", "cgroup2", "rw")], files)
    assert (cgroups.cpu_quota(made), cgroups.memory_limit(made)) == (2.5, 2**30)


@pytest.mark.parametrize(("quota", "expected"), [(150_000, 1.5), (-1, math.inf)])
def test_version_1_in_a_container_that_sees_only_its_own_group(tmp_path, quota, expected):
    files = {
        "cpu/cpu.cfs_quota_us": quota,
        "cpu/cpu.cfs_period_us": 100_000,
        "m/memory.limit_in_bytes": 2**29,
    }
    mounts = [("/docker/a", "cpu", "cgroup", "rw,cpu,cpuacct"), ("/docker/a", "m", "cgroup", "rw,memory")]
    made = process(tmp_path, ["4:cpu,cpuacct:/docker/a", "5:memory:/docker/a"], mounts, files)
    assert (cgroups.cpu_quota(made), cgroups.memory_limit(made)) == (expected, 2**29)


def test_a_system_without_control_groups_has_no_limits(tmp_path):
    assert cgroups.cpu_quota(tmp_path) == cgroups.memory_limit(tmp_path) == math.inf


@pytest.mark.parametrize(("quota", "expected"), [(0.5, 1), (2.9, 2), (math.inf, 8)])
def test_whole_cores_within_the_quota_are_available(monkeypatch, quota, expected):
    monkeypatch.setattr(cores.os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(cores, "cpu_quota", lambda: quota)
    assert cores.available_cores.__wrapped__() == expected


def test_a_share_limits_the_threads_that_work(monkeypatch):
    monkeypatch.setattr(cores, "_share", 2)
    pair = threading.Barrier(2, timeout=30)
    with Threads(6) as team:
        assert len(set(team.map(lambda _: (pair.wait(), threading.get_ident())[1], range(12)))) == 2
        cores.set_share(1)
        assert set(team.map(lambda _: threading.get_ident(), range(12))) == {threading.get_ident()}


def test_a_share_does_not_change_the_plan(monkeypatch):
    network, options = rx.build_network(paper().spec), rx.SolveOptions(iterations=14, threads=3, seed=1)
    profits = set()
    for share in (1, 3):
        monkeypatch.setattr(cores, "_share", share)
        profits.add(rx.solve(network, paper().shipments, options).totals.profit)
    assert len(profits) == 1
