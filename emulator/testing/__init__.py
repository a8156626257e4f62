"""The pytest plugin, and the board with assertions that its fixture gives."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ncpemu.testing.board import BoardUnderTest

__all__ = ["BoardUnderTest"]


def __getattr__(name: str) -> Any:
    """Import on first use, to keep the plugin cheap."""
    if name not in __all__:
        raise AttributeError(f"module 'ncpemu.testing' has no attribute {name!r}")
    from ncpemu.testing.board import BoardUnderTest

    return BoardUnderTest
