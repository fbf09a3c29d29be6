"""Finds a policy or an optimizer by name, file, module or entry point, and makes instances."""

import copy
import importlib
import inspect
import re
import warnings
from collections.abc import Mapping
from difflib import get_close_matches
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Generic, TypeVar

from attrs import field, frozen

import optimizers
import policies
from scenarios.reading.settings import parse_setting
from sim import InputError, InputWarning, Lever, Policy
from sim.control.asking import overrides
from sim.errors import suggest
from simrun.running.user_code import OWN_PACKAGES, SourceFile, blaming, class_in

T = TypeVar("T")

REPLAY = "replay"


@frozen
class Family(Generic[T]):
    """One kind of plug-in. Installed packages add to it through the entry-point `group`."""

    noun: str
    base: type[T]
    built_in: Mapping[str, type[T]]
    group: str

    def names(self) -> list[str]:
        installed = sorted(entry_points(group=self.group).names - self.built_in.keys())
        return [*self.built_in, *installed]


POLICIES = Family("policy", Policy, {**policies.BY_NAME, REPLAY: Policy}, "simrun.policies")
OPTIMIZERS = Family("optimizer", optimizers.Optimizer, optimizers.BY_NAME, "simrun.optimizers")


@frozen
class Plugin(Generic[T]):
    """All that is needed to make a new instance, here or on a worker."""

    name: str
    source: SourceFile | type[T] | T
    params: Mapping[str, Any] = field(factory=dict)
    is_named: bool = True  # or else it was given as a class or an instance

    def load(self) -> Any:
        """The class, or the instance that is to be copied."""
        return self.source.load() if isinstance(self.source, SourceFile) else self.source

    @property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        return inspect.signature(kind).parameters if isinstance(kind := self.load(), type) else {}

    def takes(self, name: str) -> bool:
        known = self.parameters
        return name in known or any(each.kind is each.VAR_KEYWORD for each in known.values())

    def make(self) -> T:
        source = self.load()
        if not isinstance(source, type):
            return copy.deepcopy(source)  # type: ignore[no-any-return]
        _check_params(self.name, source, self.params)
        code = getattr(source.__init__, "__code__", None)  # type: ignore[misc]
        with blaming(code.co_filename if code else self.name, f"{source.__name__}() failed"):
            return source(**copy.deepcopy(dict(self.params)))  # type: ignore[no-any-return]


def find(
    family: Family[T], wanted: str | type[T] | T, params: Mapping[str, Any] | None = None
) -> Plugin[T]:
    """The plug-in that a name, ``FILE.py:Class``, ``module:Class``, class or instance means."""
    return check(look_up(family, wanted, params))


def look_up(
    family: Family[T], wanted: str | type[T] | T, params: Mapping[str, Any] | None = None
) -> Plugin[T]:
    """Do as `find` does, but make no instance, so that parameters may still be missing."""
    source: Any = resolve(family, wanted) if isinstance(wanted, str) else wanted
    found = source.load() if isinstance(source, SourceFile) else source
    found_class = found if isinstance(found, type) else type(found)
    name = wanted if isinstance(wanted, str) else found_class.__name__
    if not issubclass(found_class, family.base):
        base = f"{family.base.__module__.partition('.')[0]}.{family.base.__name__}"
        raise InputError(f"{family.noun} {name}: is no subclass of {base}. Derive it from that.")
    if params and not isinstance(found, type):
        raise InputError(f"{family.noun} {name}: is an instance already. Give its class instead.")
    return Plugin(name, source, dict(params or {}), isinstance(wanted, str))


def check(plugin: Plugin[T]) -> Plugin[T]:
    if isinstance(made := plugin.make(), Policy):
        _check_policy(plugin.name, made)
    return plugin


def split_parameters(text: str) -> tuple[str, dict[str, object]]:
    """A policy's name and parameters, from text such as ``simple-control,alpha=0.3,every=2``."""
    name, *pairs = re.split(r",(?=\s*\w+\s*=)", text)
    return name.strip(), dict(map(parse_setting, pairs))


def _check_policy(name: str, policy: Policy) -> None:
    for key in ("levers", "road_levers"):
        if not isinstance(getattr(policy, key), Lever):
            raise InputError(
                f"policy {name}: its {key} are {getattr(policy, key)!r}. Import Lever from sim, "
                f"and write them like: {key} = Lever.SKIPS | Lever.HOLDS"
            )
    for method in ("hold", "skip_next", "dispatch"):
        if not callable(getattr(policy, method)):
            raise InputError(
                f"policy {name}: its {method} is {getattr(policy, method)!r}, where simrun expects "
                f"a method {method}(self, view). Give that value another name."
            )
        own = [key for key, value in vars(type(policy)).items() if inspect.isfunction(value)]
        near = get_close_matches(method, [key for key in own if key[0] != "_"], 1, cutoff=0.6)
        if near and not overrides(policy, method) and near[0] not in vars(Policy):
            message = f"policy {name}: simrun never calls {near[0]}. Did you mean {method}?"
            warnings.warn(message, InputWarning, stacklevel=1)


def resolve(family: Family[T], text: str) -> Any:
    if text in family.built_in:
        return family.built_in[text]
    where, colon, class_name = text.rpartition(":")
    if text.endswith(".py"):
        raise InputError(f"{family.noun} {text}: name the class too, as in {text}:MyClass.")
    if colon and where.endswith(".py"):
        return SourceFile.read(Path(where), class_name)
    if colon and (source := _in_this_folder(where, class_name)):
        return source
    if colon:
        with blaming(f"{family.noun} {text}", "could not be imported"):
            module = importlib.import_module(where)
        return class_in(module, class_name, f"{family.noun} {text}")
    for entry_point in entry_points(group=family.group, name=text):
        with blaming(f"{family.noun} {text} ({entry_point.value})", "could not be imported"):
            return entry_point.load()
    raise InputError(
        f"unknown {family.noun} {text!r}. {suggest(text, family.names())} "
        "For one of your own, write FILE.py:Class or module:Class."
    )


def _in_this_folder(module: str, class_name: str) -> SourceFile | None:
    """A module in the current folder is installed on no worker, so it travels as a file does."""
    top = module.partition(".")[0]
    if not (class_name.isidentifier() and all(map(str.isidentifier, module.split(".")))):
        return None
    if Path(f"{module}.py").is_file() and module == top:
        return SourceFile.read(Path(f"{module}.py"), class_name)
    if top in OWN_PACKAGES or not Path(top, "__init__.py").is_file():
        return None
    code = f"from {module} import {class_name}".encode()
    return SourceFile.of(Path(top).absolute(), class_name, code)


def _check_params(name: str, plugin_class: type, params: Mapping[str, Any]) -> None:
    accepted = inspect.signature(plugin_class).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        return
    for key in params:
        if key not in accepted:
            mend = suggest(key, accepted) if accepted else "It takes none."
            raise InputError(f"{name}: has no parameter {key!r}. {mend}")
    for key, parameter in accepted.items():
        is_required = parameter.default is parameter.empty
        if is_required and parameter.kind is not parameter.VAR_POSITIONAL and key not in params:
            raise InputError(f"{name}: needs the parameter {key!r}. Add --param {key}=VALUE.")
