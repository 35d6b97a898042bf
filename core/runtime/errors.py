"""The two ways a run ends early."""


class InputError(ValueError):
    """The input cannot give a sound result. The message names the cause and the remedy."""


class Cancelled(Exception):
    """The caller asked the run to stop."""
