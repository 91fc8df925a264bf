"""Peak resident memory of running processes."""

import re
from pathlib import Path

import psutil


def peak_rss(pid: int) -> int:
    """Bytes, over the process's whole life on Linux. Other systems keep no peak, so there it is the present size."""
    status = Path(f"/proc/{pid}/status")
    peak = re.search(r"VmHWM:\s*(\d+) kB", status.read_text()) if status.exists() else None
    return int(peak[1]) * 1024 if peak else int(psutil.Process(pid).memory_info().rss)


def peak_rss_of_children(pid: int) -> dict[int, int]:
    """Bytes, by the id of each process that `pid` started, directly or not."""
    return {child.pid: peak_rss(child.pid) for child in psutil.Process(pid).children(recursive=True)}
