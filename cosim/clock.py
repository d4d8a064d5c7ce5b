"""The clock that times a controller's steps."""

from time import perf_counter


class Clock:
    """Wall time that can be held, so that compiling a loop does not count as a step's work."""

    def __init__(self) -> None:
        self._held, self._holds, self._since = 0.0, 0, 0.0

    def now(self) -> float:
        return perf_counter() - self._held

    def hold(self) -> None:
        """Stop until the matching :meth:`release`. Holds may be nested."""
        if not self._holds:
            self._since = perf_counter()
        self._holds += 1

    def release(self) -> None:
        self._holds -= 1
        if not self._holds:
            self._held += perf_counter() - self._since


STEP_CLOCK = Clock()
