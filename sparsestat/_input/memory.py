"""The old name of `_memory`."""

from .._memory import has_room, require_room

__all__ = ["has_room", "require_room"]
