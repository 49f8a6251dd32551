"""These functions tell the user what falls short of an error."""

import inspect
import logging
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_FLAGS_ONLY = ContextVar("flags_only", default=False)
_FLAGS = {"period": "--dates", "ngram_range": "--ngrams", "K": "-K"}


def tell(message: str) -> None:
    """A choice that was made, or the reason for a wait. It reaches standard error unless logging is configured."""
    logging.getLogger("tpf_fast").warning(message)


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn that something was left out or assumed, and point to the line that called into the package."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(inspect.currentframe())]
    outermost = max(level for level, module in enumerate(modules, 1) if module.partition(".")[0] == "tpf_fast")
    warnings.warn(message, category, stacklevel=outermost + 1)


@contextmanager
def on_the_command_line() -> Iterator[None]:
    token = _FLAGS_ONLY.set(True)
    try:
        yield
    finally:
        _FLAGS_ONLY.reset(token)


@contextmanager
def silenced() -> Iterator[None]:
    logger = logging.getLogger("tpf_fast")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    finally:
        logger.disabled = was_disabled


def option(name: str, value: object = ...) -> str:
    """An option as a flag on the command line, and elsewhere as an argument with its flag."""
    flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
    flag = flag if value is ... or value is True else f"{flag} {','.join(value) if isinstance(value, list) else value}"
    return flag if _FLAGS_ONLY.get() else f"{name}={'' if value is ... else repr(value)} ({flag})"


def some(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:10])) + (f" and {len(names) - 10:,} more" if len(names) > 10 else "")
