"""In a notebook, a long call shows how far it is, and what it waits for."""

import html
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from time import monotonic
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

REDRAW_S = 0.25
"""Each redrawing is a message to the browser."""


class _Bar(logging.Handler):
    """One output of the cell: the present task, or the last notice since it moved."""

    def __init__(self, display: Callable[..., Any]) -> None:
        super().__init__(logging.INFO)
        self._display, self._output = display, None
        self._task, self._bar, self._due = "", "", 0.0

    def tell(self, task: str, done: int, total: int) -> None:
        if task != self._task or monotonic() >= self._due:
            self._task, self._due = task, monotonic() + REDRAW_S
            self._bar = f'<progress value="{done}" max="{total}"></progress>'
            self._show(f"{task}: {done} of {total}")

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:
            self._show(record.getMessage())
        elif not logging.root.handlers and logging.lastResort:  # As without this handler.
            logging.lastResort.handle(record)

    def clear(self) -> None:
        if self._output is not None:
            self._output.update({}, raw=True)

    def _show(self, words: str) -> None:
        content = {"text/html": f"{self._bar} {html.escape(words)}", "text/plain": words}
        if self._output is None:
            self._output = self._display(content, raw=True, display_id=True)
        else:
            self._output.update(content, raw=True)


@contextmanager
def notebook_bar() -> Iterator[Callable[[str, int, int], None] | None]:
    """What to tell of progress; ``None`` outside a notebook, or where a bar is already shown."""
    ipython, logger = sys.modules.get("IPython"), logging.getLogger("cosim")
    shown = any(isinstance(handler, _Bar) for handler in logger.handlers)
    if shown or not (ipython and hasattr(ipython.get_ipython(), "kernel")):
        yield None
        return
    bar, level = _Bar(ipython.display.display), logger.level
    logger.addHandler(bar)
    logger.setLevel(level or logging.INFO)
    try:
        yield bar.tell
    finally:
        logger.removeHandler(bar)
        logger.setLevel(level)
        bar.clear()


def shows_progress(call: Callable[P, R]) -> Callable[P, R]:
    """For a call with the keyword ``progress``, which then defaults to a notebook's bar."""

    @wraps(call)
    def shown(*arguments: P.args, **keywords: P.kwargs) -> R:
        if keywords.get("progress") is not None:
            return call(*arguments, **keywords)
        with notebook_bar() as keywords["progress"]:
            return call(*arguments, **keywords)

    return shown
