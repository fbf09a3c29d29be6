"""Pickles the user's code for workers as it is in memory, which may differ from its files."""

import pickle
import sys
import threading
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from types import ModuleType

import cloudpickle

from simrun.running.user_code import OWN_PACKAGES

_ONE_AT_A_TIME = threading.Lock()  # cloudpickle has one register of modules for a whole process


def users_modules() -> dict[ModuleType, Path]:
    """The imported Python modules that are not installed, with their files."""
    files, left_out = {}, {*OWN_PACKAGES, *sys.stdlib_module_names, "__main__"}
    for name, module in list(sys.modules.items()):
        top = name.partition(".")[0]
        file = None if top in left_out else getattr(module, "__dict__", {}).get("__file__")
        if not isinstance(file, str) or getattr(module, "__name__", None) != name:
            continue
        if file.endswith(".py") and not _is_installed(file, name.count(".")):
            files[module] = Path(file)
        else:
            left_out.add(top)  # a package with compiled parts cannot be pickled whole
    return {m: file for m, file in files.items() if m.__name__.partition(".")[0] not in left_out}


@cache
def _is_installed(file: str, depth: int) -> bool:
    root = Path(file).parents[: 1 + depth + file.endswith("__init__.py")][-1]
    return root.name.endswith("-packages") or any(root.glob("*.dist-info"))


def class_ids() -> list[str]:
    """The random ids by which cloudpickle knows the classes that it has pickled whole."""
    return list(getattr(cloudpickle.cloudpickle, "_DYNAMIC_CLASS_TRACKER_BY_ID", ()))


def dumps(value: object) -> bytes:
    """Where the user's modules cannot be pickled, as with a global lock, workers import them."""
    with _ONE_AT_A_TIME, ExitStack() as stack:
        for module in users_modules():
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(value))
        except (pickle.PickleError, TypeError, ValueError, RuntimeError):
            stack.close()
            return bytes(cloudpickle.dumps(value))
