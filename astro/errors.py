"""The two ways in which a command can fail."""


class InputError(ValueError):
    """Something the user gave is wrong. The message names the place, the cause and the remedy."""


class RunError(RuntimeError):
    """The input was sound, but the run or check failed."""
