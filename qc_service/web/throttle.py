"""Count recent events by key, in memory: the web server is one process."""

import threading
import time
from collections import OrderedDict, deque
from collections.abc import Hashable


class Throttle:
    def __init__(self, most: int, window_s: float) -> None:
        self._most, self._window_s = most, window_s
        self._events: OrderedDict[Hashable, deque[float]] = OrderedDict()
        self._lock = threading.Lock()

    def admit(self, key: Hashable) -> float:
        """Count one event and return 0, or return the seconds until one is allowed. A refusal is not counted."""
        moment = time.monotonic()
        start = moment - self._window_s
        with self._lock:
            while self._events and next(iter(self._events.values()))[-1] <= start:
                self._events.popitem(last=False)
            events = self._events.setdefault(key, deque(maxlen=self._most))
            if len(events) == self._most and events[0] > start:
                return events[0] - start
            events.append(moment)
            self._events.move_to_end(key)
            return 0.0

    def forget(self, key: Hashable) -> None:
        with self._lock:
            self._events.pop(key, None)
