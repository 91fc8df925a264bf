"""Counts the cores that this process may use, also inside a container."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_OWN = Path("/proc/self")
_QUOTA_FILES = {"cgroup2": ["cpu.max"], "cgroup": ["cpu.cfs_quota_us", "cpu.cfs_period_us"]}


def usable_cores() -> int:
    """Return the process's CPU affinity, cut to the tightest quota of its control group and of those above it."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # No control groups.
        for folder, files in _control_groups():
            with suppress(OSError, ValueError):  # No quota here, or it is "max".
                quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
                if quota > 0:
                    cores = min(cores, math.ceil(quota / period))
    return cores


def _control_groups() -> Iterator[tuple[Path, list[str]]]:
    """Yield the folder of each control group that limits this process's CPU, with the names of its quota files."""
    group_paths = {}
    for line in (_OWN / "cgroup").read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            group_paths["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in (_OWN / "mountinfo").read_text(errors="replace").splitlines():
        mount, _, system = line.partition(" - ")
        if (kind := system.partition(" ")[0]) in group_paths:
            root, mount_point = mount.split()[3:5]  # A container may have only its own branch mounted.
            below = group_paths[kind].relative_to(root) if group_paths[kind].is_relative_to(root) else PurePosixPath()
            yield from ((Path(mount_point, group), _QUOTA_FILES[kind]) for group in (below, *below.parents))
