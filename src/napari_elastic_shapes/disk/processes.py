"""Marking a file with the process that looks after it, to tell later if that has ended."""

import os
import re

import psutil

CLOCK_SLACK = 2  # seconds by which two readings of when a process started may differ


def own_mark() -> str:
    """The number of this process and when it started, as a number alone may be used again."""
    return f"{os.getpid()}-{int(psutil.Process().create_time())}"


def is_running(marked: str) -> bool:
    """Whether the text begins with the mark of a process that still runs on this computer."""
    mark = re.match(r"(\d+)-(\d+)", marked)
    if mark is None:
        return False
    try:
        process = psutil.Process(int(mark[1]))
        same = abs(process.create_time() - int(mark[2])) < CLOCK_SLACK
        return same and process.status() != psutil.STATUS_ZOMBIE
    except (psutil.Error, OverflowError):
        return False
