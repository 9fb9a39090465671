"""The errors that bad input raises."""

from collections.abc import Sequence


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> import napari_elastic_shapes as es
    >>> try:
    ...     es.distance([[0, 0], [0, 1], [1, 1]], [[0, 0], [0, 1]])
    ... except es.InputError as error:
    ...     print(error)
    Outline b has fewer than 3 distinct points. Add points or remove it.
    """


class OutlineError(InputError):
    """One unusable outline. A collection skips it, with `reason`, and carries on."""

    def __init__(self, name: str, reason: str, remedy: str) -> None:
        super().__init__(name, reason, remedy)
        self.reason = reason

    def __str__(self) -> str:
        name, reason, remedy = self.args
        return f"{name} {reason}. {remedy}"


class NoOutlines(InputError):
    """The file is sound, but is not one of outlines. In a folder it is passed over."""


class NotLabels(NoOutlines):
    """The image is a photograph or the like, and no segmentation."""


class ClusterError(InputError):
    """Trouble with a Dask cluster, which is no fault of the file that was being read."""


def some_of(names: Sequence[str], most: int = 5) -> str:
    """Such as "a, b and 7 more"."""
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def explain_file_error(error: OSError) -> str:
    if isinstance(error, PermissionError):  # which on Windows is also a file that is in use
        return f"{error}. Close it in any other program, such as Excel, or check its permissions."
    return f"{error}. Check the path, its permissions and the space left on the disk."
