"""Lists the public interface, an item a line. To record a release: python listing.py > N.txt"""

import inspect
from importlib import import_module

from typer.main import get_command

from simrun.cli import app

PACKAGES = ("sim", "policies", "optimizers", "scenarios", "simrun", "simrun.learn")
MADE_BY_SIMRUN = ("View", "BusView", "TerminalView", "BookingView", "Result", "StudyResult")


def parameters(name, function):
    """Each parameter with its position, if it has one, and its default."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # a built-in exception's
        return
    for position, each in enumerate(found):
        place = position if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.name.lower()
        is_plain = isinstance(each.default, str | int | float | tuple | None)
        default = "required" if each.default is each.empty else is_plain and repr(each.default)
        if not each.name.startswith("_"):
            yield f"{name}({each.name}) {place} {default or 'optional'}"


def members(name, kind):
    for member in (each for each in dir(kind) if not each.startswith("_")):
        owner = next((base for base in kind.__mro__ if member in vars(base)), object)
        if owner.__module__.partition(".")[0] in PACKAGES:
            yield f"{name}.{member}"
            if inspect.isfunction(value := getattr(kind, member)):
                yield from parameters(f"{name}.{member}", value)


def names():
    for package in map(import_module, PACKAGES):
        for short in package.__all__:
            name, value = f"{package.__name__}.{short}", getattr(package, short)
            yield name
            if callable(value) and short not in (*MADE_BY_SIMRUN, "Lever"):
                yield from parameters(name, value)
            if isinstance(value, type):
                yield from members(name, value)
    for package in ("policies", "optimizers"):
        yield from (f"{package}: {name}" for name in import_module(package).BY_NAME)


def flags():
    main = get_command(app)
    for name, command in {"(main)": main, **main.commands}.items():
        yield f"simrun {name}"
        arguments = [each for each in command.params if not each.opts[0].startswith("-")]
        for each in command.params:
            is_argument = each in arguments
            words = [f"argument {arguments.index(each)}"] if is_argument else each.opts
            for word in (*words, *each.secondary_opts):
                kind = "switch" if getattr(each, "is_flag", False) else "value"
                repeats = "s" * (each.nargs == -1 or getattr(each, "multiple", False))
                need = "required" if each.required else repr(each.default)
                yield f"simrun {name} [{word}] {kind}{repeats} {need}"


def listing():
    return [*names(), *flags()]


if __name__ == "__main__":
    print(*listing(), sep="\n")
