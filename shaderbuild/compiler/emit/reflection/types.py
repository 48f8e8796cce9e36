"""The type of what reflection is made of."""

from typing import Any, TypeAlias

Json: TypeAlias = dict[str, Any]
