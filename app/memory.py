"""A bounded memory of things that are costly to rebuild and never change."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from cachetools import LRUCache, cached

Value = TypeVar("Value")


class Recent(Generic[Value]):
    """Keeps the most recently used values up to a total `weight`, and always the last one."""

    def __init__(self, capacity: float, weight: Callable[[Value], float]) -> None:
        values = LRUCache[Hashable, Value](capacity, lambda value: min(weight(value), capacity))

        @cached(values, key=lambda key, make: key, condition=threading.Condition())
        def get(key: Hashable, make: Callable[[], Value]) -> Value:
            return make()

        self._get = get

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Of several threads that miss the same key, one makes the value and the others wait for it."""
        return self._get(key, make)
