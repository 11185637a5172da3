"""Tells the user how a run goes: warnings, and a progress bar."""

import os
import sys
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from tqdm import tqdm

# A run that ends sooner shows no bar.
QUIET_SECONDS = 1.0


class AlfvenWarning(UserWarning):
    """Something that is allowed, but may not be meant or may spoil the result."""


def warn(messages: Iterable[str | None]) -> None:
    """Each warning points at the user's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        frame = frame.f_back
        level += 1
    for message in filter(None, messages):
        warnings.warn(message, AlfvenWarning, stacklevel=level)


class Reporter:
    """What the native module calls ten times a second, and at the end of a run."""

    def __init__(self, progress: bool | None, until: float | None, last_step: int | None) -> None:
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self.is_shown = is_watched if progress is None else progress
        self.shown_from = time.monotonic() + (0 if progress else QUIET_SECONDS)
        self.until = until
        self.last_step = last_step
        self.bar: tqdm[NoReturn] | None = None

    def __call__(self, progress: tuple[float, float, int, int] | None, messages: list[str]) -> None:
        warn(messages)
        if progress is None or not self.is_shown or time.monotonic() < self.shown_from:
            return
        now, end, steps, leaves = progress
        done, total = (now, self.until or end) if self.last_step is None else (steps, self.last_step)
        text = f"t = {now:.5g}, step {steps}, {leaves} leaves"
        if self.bar is None:
            from tqdm import tqdm

            layout = "{percentage:3.0f}%|{bar:10}| {desc}, {remaining} left"
            self.bar = tqdm(desc=text, initial=done, total=total, bar_format=layout)
        self.bar.set_description_str(text, refresh=False)
        self.bar.n = done
        self.bar.refresh()


@contextmanager
def reporting(progress: bool | None, until: float | None = None, last_step: int | None = None) -> Iterator[Reporter]:
    reporter = Reporter(progress, until, last_step)
    try:
        yield reporter
    finally:
        if reporter.bar is not None:
            reporter.bar.close()
