"""Keeps a value for as long as someone else's object lives, without touching that object."""

import weakref
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Attached(Generic[Value]):
    """By identity, as the owner need not be hashable. It would copy and export an attribute."""

    def __init__(self) -> None:
        self._values: dict[int, Value] = {}

    def get(self, owner: object) -> Value | None:
        return self._values.get(id(owner))

    def set(self, owner: object, value: Value) -> None:
        if id(owner) not in self._values:
            weakref.finalize(owner, self._values.pop, id(owner), None)
        self._values[id(owner)] = value
