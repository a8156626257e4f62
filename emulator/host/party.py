"""A session, as far as the lease and the hold know it."""

from collections.abc import Callable
from typing import Protocol


class Party(Protocol):
    recall: Callable[[], None]
    """Tells the client that its lease is wanted back."""
