"""A bounded memory of things that are costly to rebuild and never change."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Recent(Generic[Value]):
    """Keeps the most recently used values up to a total `weight`, and always the last one."""

    def __init__(self, capacity: float, weight: Callable[[Value], float]) -> None:
        self._capacity, self._weight = capacity, weight
        self._values: OrderedDict[Hashable, tuple[Value, float]] = OrderedDict()
        self._total, self._lock = 0.0, threading.Lock()

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
                return self._values[key][0]
        value = make()
        with self._lock:
            if key not in self._values:
                self._values[key] = value, self._weight(value)
                self._total += self._values[key][1]
            while self._total > self._capacity and len(self._values) > 1:
                self._total -= self._values.popitem(last=False)[1][1]
        return value
