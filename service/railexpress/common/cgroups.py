"""The limits that Linux control groups, of either version, set on this process. Elsewhere there are none."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def cpu_quota(process: Path = _PROCESS) -> float:
    """In cores. Infinite if there is no quota."""
    quotas = [math.inf]
    for group in _groups("cpu", process):
        match _words(group, "cpu.max") or _words(group, "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period] if quota.isdecimal():
                quotas.append(int(quota) / int(period))
    return min(quotas)


def memory_limit(process: Path = _PROCESS) -> float:
    """In bytes. Without a limit it is infinite, or in version 1 larger than any machine."""
    limits = (_words(group, "memory.max", "memory.limit_in_bytes") for group in _groups("memory", process))
    return min((int(word) for words in limits for word in words if word.isdecimal()), default=math.inf)


def _groups(controller: str, process: Path) -> Iterator[Path]:
    """The folders of the process's group and of those above it, since the limits of each apply."""
    memberships = [line.split(":", 2) for line in _text(process / "cgroup").splitlines()]
    paths = {name: PurePosixPath(path) for _, names, path in memberships for name in names.split(",")}
    for line in _text(process / "mountinfo").splitlines():
        words = line.split()
        root, mount, kind, options = words[3], words[4], words[-3], words[-1].split(",")
        name = "" if kind == "cgroup2" else controller if kind == "cgroup" and controller in options else None
        if name in paths:
            inside = paths[name].relative_to(root) if paths[name].is_relative_to(root) else PurePosixPath()
            yield from (Path(mount, each) for each in (inside, *inside.parents))


def _words(group: Path, *names: str) -> list[str]:
    return [word for name in names for word in _text(group / name).split()]


def _text(file: Path) -> str:
    with suppress(OSError):
        return file.read_text(errors="replace")
    return ""
