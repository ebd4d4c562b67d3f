"""The constants of a Python script, folded without running it."""

import ast
import operator
import warnings
from collections.abc import Callable, Iterator
from typing import Any

# The list items that folding may make in all, and that one value may hold.
_MOST_ITEMS = 200_000
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
}
_MUTATORS = ("append", "extend", "insert", "pop", "remove", "reverse", "sort", "clear")
_CONVERSIONS: dict[str, Callable[[float], float]] = {"float": float, "int": int, "abs": abs, "round": round}


class Unfoldable(Exception):
    """A value that only running the script would give. Its text says where and why."""


def _is_number(value: object) -> bool:
    return isinstance(value, int | float)


def _root(node: ast.AST) -> str | None:
    """The name that a[0].b starts from."""
    while isinstance(node, ast.Subscript | ast.Attribute):
        node = node.value
    return node.id if isinstance(node, ast.Name) else None


def _touched(statement: ast.stmt) -> Iterator[tuple[str, bool | None]]:
    """The names that a statement sets (False), changes in place (True), or loops over while it changes rows (None)."""
    nodes = list(ast.walk(statement))
    local = {each for node in nodes if isinstance(node, ast.comprehension) for each in ast.walk(node.target)}
    augmented = {node.target for node in nodes if isinstance(node, ast.AugAssign)}
    changes_rows = False
    for node in nodes:
        is_set = isinstance(getattr(node, "ctx", None), ast.Store | ast.Del) and node not in local
        if (name := _root(node)) and (is_set or getattr(node, "attr", None) in _MUTATORS):
            changes_rows |= not isinstance(node, ast.Name)
            yield name, not isinstance(node, ast.Name) or node in augmented
    for loop in (node for node in nodes if isinstance(node, ast.For) and changes_rows):
        yield from ((each.id, None) for each in ast.walk(loop.iter) if isinstance(each, ast.Name))


class Script:
    """The names that a script's top level sets. Numbers are floats, so that no power can grow without bound."""

    def __init__(self, text: str) -> None:
        with warnings.catch_warnings(action="ignore"):
            self.statements = ast.parse(text).body
        self._values: dict[str, Any] = {}
        # The lists that code may have changed, by identity, since other names may share them.
        self._spoiled: dict[int, tuple[Any, Unfoldable]] = {}
        self._budget = _MOST_ITEMS
        for statement in self.statements:
            try:
                self._run(statement)
            except (Unfoldable, ArithmeticError, LookupError, TypeError, ValueError, RecursionError) as error:
                self._give_up(statement, error)

    @property
    def names(self) -> list[str]:
        return list(self._values)

    def value(self, name: str) -> Any:
        """Raises KeyError for a name that is never set, and Unfoldable."""
        value = self._values[name]
        if isinstance(value, Unfoldable):
            raise value
        for each in self._lists(value):
            if id(each) in self._spoiled:
                raise self._spoiled[id(each)][1]
        return value

    def _spend(self, items: float) -> None:
        self._budget -= int(items)
        if self._budget < 0:
            raise Unfoldable("is too large")

    def _lists(self, value: Any) -> Iterator[list[Any]]:
        pending = [value]
        while pending:
            if isinstance(each := pending.pop(), list):
                self._spend(len(each) / 8 + 1)
                yield each
                pending += each

    def _give_up(self, statement: ast.stmt, error: Exception) -> None:
        """Mark every name that the statement may set or change."""
        plain = isinstance(statement, ast.Assign) and all(isinstance(each, ast.Name) for each in statement.targets)
        cause = str(error) if isinstance(error, Unfoldable) else ""
        for name, in_place in _touched(statement):
            what = cause or ("is computed" if plain else "is changed by code")
            # A name that fails because another did keeps that first cause.
            failure = Unfoldable(cause if cause.startswith("line") else f"line {statement.lineno}: {name} {what}")
            if in_place is None and not isinstance(self._values.get(name), list):
                continue
            if in_place is not False:
                self._spoil(self._values.get(name), failure)
            self._values[name] = failure

    def _spoil(self, value: Any, failure: Unfoldable) -> None:
        pending = [value]
        while pending:
            if isinstance(each := pending.pop(), list) and id(each) not in self._spoiled:
                self._spoiled[id(each)] = (each, failure)
                pending += each

    def _run(self, statement: ast.stmt) -> None:
        match statement:
            case ast.Assign(targets, value):
                folded = self._fold(value)
                for target in targets:
                    self._store(target, folded)
            case ast.AnnAssign(target, _, ast.expr() as value):
                self._store(target, self._fold(value))
            case ast.AugAssign(target, ast.Add(), value) if isinstance(old := self._fold(target), list):
                old += self._combined(ast.Add, [], self._fold(value))
            case ast.AugAssign(target, op, value):
                self._store(target, self._combined(type(op), self._fold(target), self._fold(value)))
            case ast.Expr(ast.Call(ast.Attribute(owner, "append" | "extend" as method), [argument], [])):
                rows, added = self._fold(owner), self._fold(argument)
                rows += self._combined(ast.Add, [], [added] if method == "append" else added)
            case _:
                raise Unfoldable

    def _store(self, target: ast.expr, value: Any) -> None:
        match target:
            case ast.Name(name):
                self._values[name] = value
            case ast.Tuple(parts) | ast.List(parts):
                for part, each in zip(parts, list(value), strict=True):
                    self._store(part, each)
            case ast.Subscript(owner, index):
                self._fold(owner)[int(self._fold(index))] = value
            case _:
                raise Unfoldable

    def _combined(self, kind: type, left: Any, right: Any) -> Any:
        if _is_number(left) and _is_number(right):
            return float(_ARITHMETIC[kind](left, right))
        if kind is ast.Add and isinstance(left, list) and isinstance(right, list):
            self._spend(len(left) + len(right))
            return left + right
        rows, count = (left, right) if isinstance(left, list) else (right, left)
        if kind is not ast.Mult or not isinstance(rows, list) or not _is_number(count) or count % 1:
            raise Unfoldable
        self._spend(len(rows) * max(count, 0))
        return rows * int(count)

    def _fold(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value):
                return float(value) if isinstance(value, int | float) else value
            case ast.Name(name):
                return self.value(name)
            case ast.List(parts) | ast.Tuple(parts):
                return [self._fold(part) for part in parts]
            case ast.UnaryOp(ast.USub() | ast.UAdd() as op, operand):
                return self._combined(ast.Sub if isinstance(op, ast.USub) else ast.Add, 0.0, self._fold(operand))
            case ast.BinOp(left, op, right):
                return self._combined(type(op), self._fold(left), self._fold(right))
            case ast.Subscript(owner, index):
                return self._fold(owner)[int(self._fold(index))]
            case ast.Call(ast.Name(name), [argument], []) if name in _CONVERSIONS:
                return float(_CONVERSIONS[name](self._fold(argument)))
        raise Unfoldable
