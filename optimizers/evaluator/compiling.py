"""Lets an application say when code is being compiled. It does not need numba to be imported."""

from collections.abc import Callable

MESSAGE = "Compiling, which takes a few seconds. The result is kept for later runs."

listeners: list[Callable[[str], object]] = []
"""Each is told of the next compilation, and then removed."""


def announce() -> None:
    while listeners:
        listeners.pop()(MESSAGE)
