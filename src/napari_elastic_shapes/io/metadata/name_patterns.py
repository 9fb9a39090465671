"""Columns from the names of files."""

import re
from collections.abc import Sequence

from ...errors import InputError


def _compiled(pattern: str) -> re.Pattern[str]:
    """`{name}` and `*` stand for any text within a folder's or file's name."""
    parts = []
    for part in re.split(r"(\{[^{}]*\}|\*)", pattern.strip().replace("\\", "/")):
        if part == "*":
            parts.append("[^/]*?")
        elif part.startswith("{") and part.endswith("}"):
            parts.append(f"(?P<{part[1:-1].strip().casefold()}>[^/]+?)")
        else:
            parts.append(re.escape(part))
    try:
        compiled = re.compile("(?:.*/)?" + "".join(parts), re.IGNORECASE)
    except re.error:
        compiled = re.compile("")
    if not compiled.groupindex:
        raise InputError(
            f"The pattern {pattern!r} must name each column once, in braces, with letters only: "
            "such as {condition}_{replicate}_*."
        )
    return compiled


def columns_from(pattern: str, names: Sequence[str]) -> dict[str, dict[str, str]]:
    """The columns of each name that fits. It is an error if none does."""
    compiled, columns = _compiled(pattern), {}
    for name in names:
        bare = re.sub(r"(\.ome)?\.[A-Za-z]\w*$", "", name)
        if found := compiled.fullmatch(bare) or compiled.fullmatch(name):
            columns[name] = found.groupdict()
    if not columns:
        example = names[0] if names else "none"
        raise InputError(f"No file fits the pattern {pattern!r}. The first is called {example}.")
    return columns
