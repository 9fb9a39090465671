"""The errors that bad input raises."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class OutlineError(InputError):
    """One unusable outline. A collection skips it, with `reason`, and carries on."""

    def __init__(self, name: str, reason: str, remedy: str) -> None:
        super().__init__(name, reason, remedy)
        self.reason = reason

    def __str__(self) -> str:
        return "{} {}. {}".format(*self.args)
