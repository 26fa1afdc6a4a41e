"""The one exception that stands for a fault in the user's input."""


class SugrollError(ValueError):
    """Bad data or parameters. The message is one line: the cause, then the remedy."""
