"""Exceptions are for misuse and bad input. The outcome of a solve is a status."""

from collections.abc import Iterable
from difflib import get_close_matches


class SymmpcError(Exception):
    """The root of every exception that this package raises on purpose."""


class InputError(SymmpcError, ValueError):
    """An argument, parameter, file or message cannot be used. The text names the cause."""


class SetupError(SymmpcError, RuntimeError):
    """The installation lacks something, or a process that the run needs has failed."""


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` most likely misspells, if any is close."""
    return next(iter(get_close_matches(name, list(known), n=1)), None)


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """An error for a name that is not known, with the nearest one or else all of them."""
    names = sorted(known)
    guess = nearest(name, names)
    hint = f"did you mean '{guess}'?" if guess else f"known: {', '.join(names)}"
    return InputError(f"unknown {kind} '{name}'; {hint}")


def describe(error: Exception) -> str:
    """An error in words; with its type if it was not raised on purpose."""
    return str(error) if isinstance(error, SymmpcError) else f"{type(error).__name__}: {error}"
