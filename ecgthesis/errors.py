"""The one exception that bad input raises."""

__all__ = ["EcgThesisError"]


class EcgThesisError(ValueError):
    """Bad input. The message is one line that names the cause."""
