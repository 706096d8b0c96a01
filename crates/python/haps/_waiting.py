"""The calling thread's part in native work: callbacks, warnings, progress and Ctrl-C."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

from haps._drops import answer
from haps._errors import HapsWarning
from haps._native import Question, Task
from haps._progress import Progress

# A sweep can have a warning for each of thousands of cases.
MOST_WARNINGS = 20


def finish(task: Task, callbacks: Mapping[str, Callable[[Any], object]] | None = None) -> Any:
    """The task's result. Warnings point at the caller of the function that calls this."""
    progress = Progress()
    said: set[str] = set()
    try:
        while True:
            message = task.wait()
            try:
                for text in task.take_warnings():
                    if text not in said and len(said) <= MOST_WARNINGS:
                        said.add(text)
                        progress.clear()
                        if len(said) > MOST_WARNINGS:
                            text = "there are more warnings, in the result's `warnings`"
                        warnings.warn(text, HapsWarning, stacklevel=3)
                if isinstance(message, Question) and callbacks:
                    message.answer(answer(message, callbacks[message.callback]))
                elif message is not None:
                    return message
            finally:
                if isinstance(message, Question):
                    message.close()
            progress.show(*task.progress())
    finally:
        task.cancel()
        progress.clear()
