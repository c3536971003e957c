"""Prints the public Python names of the emfwatch that it can import, one a line, with their parameters.

Run it with a release first on the path to make that release's list:

    PYTHONPATH=CHECKOUT python -P tests/emfwatch_compat/list_api.py > tests/emfwatch_compat/api_COMMIT.txt
"""

import ast
import inspect
import pkgutil
from importlib import import_module
from pathlib import Path
from typing import Protocol

PACKAGES = ("daemon", "workers", "registry_schema", "readers", "exposure")


def parameters_of(function):
    """As `inspect` lists them. A `?` marks one with a default, and `/` and `*` mean what they do in a `def`."""
    signature = inspect.signature(getattr(function, "py_func", function))
    bare = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else ...)
        for each in signature.parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "?")


def _bound_names(statements):
    for node in statements:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.If):
            yield from _bound_names(node.orelse)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from ((each.id, node) for each in ast.walk(target) if isinstance(each, ast.Name))


def _class_lines(name, found, node):
    # A library writes the constructors of tables, protocols and pydantic models, which take their fields.
    has_constructor = "__init__" in vars(found) and not hasattr(found, "__table__") and Protocol not in found.__bases__
    yield name + (parameters_of(found) if has_constructor or issubclass(found, tuple) else "")
    members = dict(_bound_names(node.body))
    for each in ast.walk(node):
        if isinstance(each, ast.Attribute) and isinstance(each.ctx, ast.Store) and ast.unparse(each.value) == "self":
            members.setdefault(each.attr, each)
    for member, definition in members.items():
        if not member.startswith("_"):
            is_method = isinstance(definition, ast.FunctionDef | ast.AsyncFunctionDef)
            is_method = is_method and inspect.isroutine(getattr(found, member)) and callable(getattr(found, member))
            yield f"{name}.{member}" + (parameters_of(getattr(found, member)) if is_method else "")


def _module_lines(module):
    yield module.__name__
    for name, node in dict(_bound_names(ast.parse(Path(module.__file__).read_text("utf-8")).body)).items():
        if name.startswith("_"):
            continue
        path, found = f"{module.__name__}:{name}", getattr(module, name)
        if isinstance(node, ast.ClassDef):
            yield from _class_lines(path, found, node)
        else:
            yield path + (parameters_of(found) if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) else "")


def lines():
    for package in map(import_module, PACKAGES):
        yield from _module_lines(package)
        for entry in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not entry.name.endswith("__main__"):
                yield from _module_lines(import_module(entry.name))


if __name__ == "__main__":
    print("\n".join(lines()))
