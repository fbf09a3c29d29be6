"""Listing the policies, and starting a new one."""

import inspect
import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer


def policies() -> None:
    """List the policies that --policy knows by name."""
    from rich.padding import Padding

    from sim import InputError
    from simrun.cli.terminal import plain, results, warn
    from simrun.running.plugins import POLICIES, REPLAY, resolve

    console = results()
    for name in POLICIES.names():
        try:
            found = resolve(POLICIES, name)
        except InputError as error:
            warn(error)
            continue
        lines = ["Follows the plan given with --plan."] if name == REPLAY else _describe(found)
        console.print(plain(name, "bold"))
        console.print(Padding(plain("\n".join(lines)), (0, 0, 0, 4), expand=False))
    console.print("\nFor one of your own: simrun new-policy mine.py")


def _describe(policy: type) -> list[str]:
    levers = [str(lever.name).lower() for lever in getattr(policy, "levers", ())]
    parameters = [
        name if parameter.default is parameter.empty else f"{name}={parameter.default}"
        for name, parameter in inspect.signature(policy).parameters.items()
    ]
    return [
        *(policy.__doc__ or "").strip().splitlines()[:1],
        f"Its plan chooses: {', '.join(levers) or 'nothing'}",
        *([f"Parameters: {', '.join(parameters)}"] if parameters else []),
    ]


def new_policy(
    file: Annotated[Path, typer.Argument(metavar="FILE.py", help="The file to write.")],
) -> None:
    """Write a starter policy that runs as it is."""
    from sim import InputError
    from simrun.cli.terminal import tell

    if file.suffix != ".py":
        raise InputError(f"{file}: a policy's file ends in .py. Try {file}.py.")
    try:
        with file.open("xb") as new:
            new.write(files("simrun").joinpath("templates/policy.py.txt").read_bytes())
    except FileExistsError:
        raise InputError(f"{file}: exists already. Choose another name.") from None
    except OSError as error:
        raise InputError(
            f"{file}: cannot be written ({error.strerror}). Check the folder."
        ) from None
    tell(f"Wrote {file}. Run it with: simrun --policy {shlex.quote(f'{file}:MyPolicy')} --reps 10")
