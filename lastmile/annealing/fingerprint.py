"""A digest of everything that numba compiles into a kernel.

Numba freezes the functions, constants and dtypes that a kernel names into its machine code, whichever file
they come from. The digest is taken from the loaded objects, so comments, line numbers, paths and the other
functions of a file have no part in it.
"""

import dis
import enum
import hashlib
import inspect
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core.registry import cpu_target
from numba.extending import is_jitted

# What numba makes of these packages depends on its own version alone.
_BUILT_IN = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}


def fingerprint(*values: object) -> str:
    """Return a digest of these values and of all that they refer to, which is the same in every process."""
    facts = "\n".join(_facts(values, set()))
    return hashlib.sha256(facts.encode()).hexdigest()[:16]


def _facts(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    """Describe a value. `seen` holds the functions already described, so that recursion ends."""
    if is_jitted(value):
        yield from _facts((value.targetoptions, value.locals, value.py_func), seen)
    elif isinstance(value, types.Type):
        yield from _type_facts(value, seen)
    elif isinstance(value, type):
        yield f"{value.__module__}.{value.__qualname__} {getattr(value, '_fields', '')}"
        yield from _facts(getattr(value, "_field_defaults", None), seen)
        if issubclass(value, enum.Enum):
            yield repr(list(value))
    elif isinstance(value, FunctionType):
        yield from _function_facts(value, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype!r} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, tuple | list):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        for item in value:
            yield from _facts(item, seen)
    elif isinstance(value, dict):
        yield from _facts(list(value.items()), seen)
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif hasattr(value, "__wrapped__"):
        yield from _facts(inspect.unwrap(value), seen)
    else:
        yield repr(value)


def _type_facts(argument: Any, seen: set[FunctionType]) -> Iterator[str]:
    """Describe the type of an argument. Its name alone leaves out the order of a named tuple's fields."""
    if isinstance(argument, types.Dispatcher):
        yield from _facts(argument.dispatcher, seen)
    elif isinstance(argument, types.BaseTuple):
        yield from _facts([getattr(argument, part, None) for part in ("instance_class", "types")], seen)
    else:
        yield str(argument)


def _function_facts(function: FunctionType, seen: set[FunctionType]) -> Iterator[str]:
    yield f"{function.__module__}.{function.__qualname__}"
    if function in seen or _is_built_in(function.__module__):
        return
    seen.add(function)
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    yield from _facts((function.__defaults__, enclosed, _registrations(function)), seen)
    yield from _code_facts(function.__code__, function.__globals__, seen)


def _code_facts(code: CodeType, namespace: dict[str, Any], seen: set[FunctionType]) -> Iterator[str]:
    """Describe each instruction, with the value of each constant and global that it loads."""
    yield repr(code.co_varnames[: code.co_argcount])
    loaded = None
    for step in dis.get_instructions(code):
        yield step.opname
        if step.opname == "LOAD_GLOBAL":
            loaded = namespace.get(step.argval, step.argval)
            yield from _facts(loaded, seen)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and _is_own_namespace(loaded):
            loaded = getattr(loaded, step.argval, None)
            yield from _facts(loaded, seen)
        elif isinstance(step.argval, CodeType):
            yield from _code_facts(step.argval, namespace, seen)
        elif step.opname != "EXTENDED_ARG":
            loaded = None
            # Python 3.11 does not look up the names of keyword arguments.
            operand = code.co_consts[step.arg or 0] if step.opname == "KW_NAMES" else step.argval
            yield from _facts(operand, seen)


def _registrations(function: FunctionType) -> list[object]:
    """Return the options and implementations that `register_jitable` or `overload` gave a plain function."""
    try:
        templates = cpu_target.typing_context.resolve_value_type(function).templates
    except ValueError:
        return []
    parts = ("_jit_options", "_overload_func")
    return [getattr(template, part, None) for template in templates for part in parts]


def _is_own_namespace(value: object) -> bool:
    return isinstance(value, ModuleType) and not _is_built_in(value.__name__)


def _is_built_in(module: str) -> bool:
    return module.partition(".")[0] in _BUILT_IN
