"""A user's Python file, carried as text with the files beside it that it imports.

Every worker then runs the code that the run began with, whether or not it shares a disk.
"""

import ast
import hashlib
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from attrs import field, frozen

from sim import InputError
from sim.errors import suggest

OWN_PACKAGES = ("sim", "policies", "optimizers", "scenarios", "simrun")


@frozen
class SourceFile:
    """`neighbours` are (path from the file's folder, code)."""

    path: Path
    class_name: str
    code: bytes = field(repr=False)
    neighbours: tuple[tuple[str, bytes], ...] = field(repr=False)

    @classmethod
    def read(cls, path: Path, class_name: str) -> "SourceFile":
        whole = path.expanduser().absolute()
        try:
            return cls.of(whole, class_name, whole.read_bytes())
        except OSError as error:
            raise InputError(
                f"{path}: cannot be read ({error.strerror}). Check the path."
            ) from None

    @classmethod
    def of(cls, path: Path, class_name: str, code: bytes) -> "SourceFile":
        return cls(path, class_name, code, tuple(sorted(_gather(path.parent, code).items())))

    @property
    def files(self) -> list[Path]:
        neighbours = [self.path.parent / relative for relative, _ in self.neighbours]
        return [self.path, *neighbours] if self.path.suffix == ".py" else neighbours

    def load(self) -> Any:
        """Run the code afresh, so that nothing at its top level lasts from one use to the next."""
        _NEIGHBOURS.offer(self)
        # A name of our own: a file called policies.py must not stand in for the package.
        module = ModuleType(f"simrun_plugin_{hashlib.sha256(self.code).hexdigest()[:12]}")
        sys.modules[module.__name__] = module
        with blaming(str(self.path), "could not be loaded"):
            _execute(module, self.path, self.code)
        return class_in(module, self.class_name, str(self.path))


def _execute(module: ModuleType, path: Path, code: bytes) -> None:
    module.__file__ = str(path)
    exec(compile(code, str(path), "exec", dont_inherit=True), module.__dict__)


def _gather(folder: Path, code: bytes) -> dict[str, bytes]:
    """The modules and packages in the folder that the code imports, directly or not."""
    found: dict[str, bytes] = {}
    unread = [code]
    while unread:
        for name in _imported_names(unread.pop()) - {*OWN_PACKAGES, *sys.stdlib_module_names}:
            is_package = (folder / name / "__init__.py").is_file()
            for path in (folder / name).rglob("*.py") if is_package else folder.glob(f"{name}.py"):
                if (key := path.relative_to(folder).as_posix()) not in found:
                    found[key] = path.read_bytes()
                    unread.append(found[key])
    return found


def _imported_names(code: bytes) -> set[str]:
    names = []
    with suppress(SyntaxError, ValueError):  # loading it will say where
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.append(node.module)
    return {name.partition(".")[0] for name in names}


class _Neighbours(MetaPathFinder, Loader):
    """Imports the carried modules from memory."""

    def __init__(self) -> None:
        self._modules: dict[str, tuple[Path, bytes]] = {}

    def offer(self, source: SourceFile) -> None:
        for relative, code in source.neighbours:
            name = relative.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
            self._modules[name] = source.path.parent / relative, code
            sys.modules.pop(name, None)
        if source.neighbours and self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname not in self._modules:
            return None
        return ModuleSpec(fullname, self, is_package=self._modules[fullname][0].stem == "__init__")

    def exec_module(self, module: ModuleType) -> None:
        _execute(module, *self._modules[module.__name__])


_NEIGHBOURS = _Neighbours()


def class_in(module: ModuleType, name: str, place: str) -> Any:
    if hasattr(module, name):
        return getattr(module, name)
    own = [
        key
        for key, value in vars(module).items()
        if isinstance(value, type) and value.__module__ == module.__name__
    ]
    mend = suggest(name, own) if own else "It defines none: add one."
    raise InputError(f"{place}: has no class {name!r}. {mend}")


@contextmanager
def blaming(file: str, what: str) -> Iterator[None]:
    """Turn an error in a user's code into a message with the line in `file`, where it has one."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == file]
        detail = str(error)
        if isinstance(error, SyntaxError) and error.filename == file:
            lines, detail = [error.lineno], error.msg
        place = f"{file}, line {lines[-1]}" if lines else file
        raise InputError(f"{place}: {what}: {type(error).__name__}: {detail}") from error
