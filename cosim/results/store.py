"""Where a run puts its days as they finish: in memory, or in a results folder."""

import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from time import monotonic
from typing import Any, Protocol

import numpy as np
import pandas as pd

from cosim.arrays import Array, State
from cosim.controllers.base import Controller
from cosim.errors import InputError
from cosim.files.atomic import FileInUseError, when_free, write_atomic, write_json
from cosim.results import folder as layout
from cosim.results.folder import FORMAT_VERSION
from cosim.results.load import load_result
from cosim.results.lock import locked
from cosim.results.log import Log
from cosim.results.result import Result
from cosim.results.state import load_state, save_state
from cosim.results.tables import StepLines, parse_step_lines, records_csv
from cosim.results.telling import Told, read_told, write_told

CHECKPOINT_EVERY_S = 1.0
CHECKPOINT_TIME_SHARE = 0.02
"""Checkpoints grow rarer where they would take more than this share of the run's time."""


class Store(Protocol):
    def append(self, columns: dict[str, Array]) -> None:
        """Take the steps of the next day, before the log counts it."""

    def day_done(self, controller: Controller) -> None:
        """Called once the log has counted the day."""

    def finish(self, learned: bytes, model_fit: dict[str, Any] | None) -> Result:
        """Complete the results."""


class MemoryStore:
    """Writes no file."""

    def __init__(self, log: Log, scenario_toml: str) -> None:
        self._log, self._scenario_toml = log, scenario_toml
        self._names: list[str] = []
        self._table = np.empty((0, 0))

    def append(self, columns: dict[str, Array]) -> None:
        if not self._names:
            self._names = list(columns)
            self._table = np.empty((len(self._log.step_ms), len(columns)))
        per_day = self._log.info.steps_per_day
        start = len(self._log.days) * per_day
        self._table[start : start + per_day].T[:] = [columns[name] for name in self._names]

    def day_done(self, controller: Controller) -> None:
        """Nothing outlives the process, so there is nothing to save."""

    def finish(self, learned: bytes, model_fit: dict[str, Any] | None) -> Result:
        log = self._log
        days = pd.DataFrame(log.days)
        days = days.set_index(pd.DatetimeIndex(days.pop("date")))
        of_day = np.arange(log.info.steps_per_day) * np.timedelta64(log.info.step_s, "s")
        time = pd.DatetimeIndex((days.index.to_numpy()[:, None] + of_day).ravel(), name="time")
        steps = pd.DataFrame(self._table[: len(time)], time, self._names, copy=False)
        steps["scored"] = steps["scored"].astype(int)
        told = log.telling.told()
        return Result(
            log.info,
            log.kpis(),
            days,
            self._scenario_toml,
            lambda: steps,
            lambda: learned,
            model_fit=model_fit,
            _read_told=lambda: told,
        )


class FolderStore:
    """Appends to ``timeseries.csv``, and replaces every other file whole.

    ``kpis.json`` is written after the tables and says how many days they hold for sure, so the
    folder opens wherever the process dies. ``checkpoint.npz`` follows it.
    """

    def __init__(self, folder: Path, log: Log) -> None:
        self._folder, self._log = folder, log
        self._lines: StepLines | None = None
        self._names: list[str] = []
        self._size = self._crc = 0
        self._checkpoint_due = 0.0
        self._writing, self._told = False, list[Told]()
        layout.make(folder)
        path = folder / layout.TIMESERIES
        with ExitStack() as stack:
            stack.enter_context(locked(folder))
            try:
                file = when_free(path, lambda: path.open("a+b", buffering=0))
            except OSError as error:
                raise InputError(
                    f"{folder} cannot be written: {error.strerror}. Choose another --out."
                ) from None
            self._file = stack.enter_context(file)
            self._held = stack.pop_all()

    def begin(self, scenario_toml: str) -> None:
        """Start from nothing, in place of any results that the folder holds."""
        layout.clear(self._folder, keep=(layout.TIMESERIES, layout.RUN))
        self._file.truncate(0)
        self._write_info()
        write_atomic(self._folder / layout.SCENARIO, scenario_toml)
        self._writing = True

    def read_checkpoint(self) -> State | None:
        """The last checkpoint, after a check that ``timeseries.csv`` still has its steps."""
        path = self._folder / layout.CHECKPOINT
        if not path.exists():
            return None
        try:
            checkpoint = load_state(path, "checkpoint")
        except InputError as error:
            raise InputError(
                f"{error} To do without it, delete that file and resume: the run then starts "
                "again from its first day."
            ) from None
        self._file.seek(0)
        crc, left = 0, checkpoint["timeseries_bytes"]
        while left and (chunk := self._file.read(min(left, 2**20))):
            crc, left = zlib.crc32(chunk, crc), left - len(chunk)
        if left or crc != checkpoint["timeseries_crc32"]:
            raise InputError(
                f"{self._folder / layout.TIMESERIES} was changed after the run wrote it, so the "
                "run cannot be resumed. Restore the file, or start again with --overwrite."
            )
        return checkpoint

    def logged_days(self, checkpoint: State) -> Iterator[dict[str, Array]]:
        """The columns of each day up to ``checkpoint``."""
        per_day, names = self._log.info.steps_per_day, checkpoint["columns"]
        with (self._folder / layout.TIMESERIES).open("rb") as file:
            file.seek(len(StepLines(names, self._log.info.step_s).header))
            for _ in checkpoint["days"]:
                yield dict(zip(names, parse_step_lines(islice(file, per_day)).T, strict=True))

    def go_on_from(self, checkpoint: State) -> None:
        """Drop what was written after ``checkpoint``. The log must hold its days."""
        self._names = checkpoint["columns"]
        self._lines = StepLines(self._names, self._log.info.step_s)
        self._size, self._crc = checkpoint["timeseries_bytes"], checkpoint["timeseries_crc32"]
        self._told = read_told(self._folder)
        self._log.telling.outlines = {told.day: told.outline for told in self._told}
        self._log.telling.judge(self._log.days)
        write_json(self._folder / layout.KPIS, self._log.kpis())
        self._file.truncate(self._size)
        self._writing = True

    def append(self, columns: dict[str, Array]) -> None:
        content = b""
        if self._lines is None:
            self._names = list(columns)
            self._lines = StepLines(self._names, self._log.info.step_s)
            content = self._lines.header
        table = np.column_stack([columns[name] for name in self._names])
        content += self._lines.format(self._log.info.date_of(len(self._log.days)), table)
        rest = memoryview(content)
        while rest:
            rest = rest[self._file.write(rest) :]
        self._size, self._crc = self._size + len(content), zlib.crc32(content, self._crc)

    def day_done(self, controller: Controller) -> None:
        began = monotonic()
        if began < self._checkpoint_due or len(self._log.days) == self._log.info.total_days:
            return
        try:
            self._commit(wait=False)
        except FileInUseError:  # Someone is looking at the days so far. Only the end must wait.
            self._checkpoint_due = began + CHECKPOINT_EVERY_S
            return
        checkpoint = {
            "columns": self._names,
            "timeseries_bytes": self._size,
            "timeseries_crc32": self._crc,
            "days": self._log.days,
            "controller": controller.save(),
        }
        save_state(self._folder / layout.CHECKPOINT, checkpoint, "checkpoint")
        spent = monotonic() - began
        self._checkpoint_due = began + max(CHECKPOINT_EVERY_S, spent / CHECKPOINT_TIME_SHARE)

    def finish(self, learned: bytes, model_fit: dict[str, Any] | None) -> Result:
        write_atomic(self._folder / layout.CONTROLLER, learned)
        if model_fit is not None:
            record = {"format_version": FORMAT_VERSION} | model_fit
            write_json(self._folder / layout.MODEL_FIT, record)
        self._write_info()
        self._commit()
        self._writing = False
        (self._folder / layout.CHECKPOINT).unlink(missing_ok=True)
        return load_result(self._folder)

    def close(self) -> None:
        """Release the folder. After an early stop, publish the finished days if the disk allows."""
        with self._held, suppress(OSError):
            if self._writing:
                self._file.truncate(self._size)
                if 0 < len(self._log.days) < self._log.info.total_days:
                    self._commit(wait=False)

    def _commit(self, *, wait: bool = True) -> None:
        os.fsync(self._file.fileno())
        write_atomic(self._folder / layout.DAYS, records_csv(self._log.days), wait=wait)
        if (told := self._log.telling.told()) != self._told:
            write_told(self._folder, told)
            self._told = told
        write_json(self._folder / layout.KPIS, self._log.kpis())

    def _write_info(self) -> None:
        record = {"format_version": FORMAT_VERSION} | asdict(self._log.info)
        write_json(self._folder / layout.RUN, record)
