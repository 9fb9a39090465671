"""How long work reports its progress, and is stopped."""

from collections.abc import Callable

# Called often with (what is being done, how much is done, out of how much). A total of 0 means
# unknown. To stop the work, it raises Cancelled.
Progress = Callable[[str, int, int], None]


class Cancelled(Exception):
    """The user stopped the work."""


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""
