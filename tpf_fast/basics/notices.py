"""What reading tells its user short of an error."""

import logging
import warnings


def tell(message: str) -> None:
    """A choice that was made, or the reason for a wait. It reaches standard error unless logging is configured."""
    logging.getLogger("tpf_fast").warning(message)


def warn_user(message: str) -> None:
    """Something was left out or assumed."""
    warnings.warn(message, UserWarning, stacklevel=2)


def option(name: str, value: object = ...) -> str:
    """An option as both Python and the command line spell it."""
    flag = f"--{name.replace('_', '-')}"
    if value is ...:
        return f"{name}= ({flag})"
    return f"{name}={value!r} ({flag if value is True else f'{flag} {value}'})"
