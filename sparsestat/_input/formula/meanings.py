"""Rewrites the code that Python could run, but not with the meaning that R gives it.

This is done once, when a formula is read. So the code in an older saved model keeps the meaning with which
that model was trained.
"""

import ast
from collections.abc import Collection

from .evaluator import COLUMN_PREFIX, built_ins
from .variable import Counted

# Their results are indexed by a column's name, or are Python's own.
_NOT_VECTORS = ("bs", "ns", "cr", "cs", "cc", "poly", "cbind", "I", "lag")


def with_r_meanings(tree: ast.Expression, own_names: Collection[str]) -> ast.Expression:
    """`own_names` has the user's variables and functions, which mean what the user made them mean."""
    return ast.Expression(_Rewriter(own_names).visit(tree.body))


def _call(name: str, arguments: list[ast.expr], keywords: list[ast.keyword]) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), arguments, keywords)


class _Rewriter(ast.NodeTransformer):
    def __init__(self, own_names: Collection[str]) -> None:
        self._own_names = own_names

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        has_first = bool(node.args) or any(keyword.arg == "n" for keyword in node.keywords)
        match node.func:
            case ast.Name(id="round") if "round" not in self._own_names and node.args[1:] + node.keywords:
                return _call("r_round", node.args, node.keywords)
            case ast.Attribute(value=ast.Name(id="contr"), attr=kind) if kind in Counted.KINDS:
                if has_first:
                    return _call("r_contrasts", [ast.Constant(kind), *node.args], node.keywords)
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        self.generic_visit(node)
        match node.value, node.slice:
            case ast.Name(id=name), ast.Constant(value=int(row)) if (
                name.startswith(COLUMN_PREFIX) and row > 0
            ):
                raise ValueError(
                    f"[{row}] after a column is one row in R and the next in Python. For R's, write "
                    f".iloc[{row - 1}]"
                )
            case vector, ast.Slice() if self._is_r_vector(vector):
                raise ValueError("R and Python read a range in [] differently. List the places, as [c(2, 3)]")
            case vector, index if self._is_r_vector(vector) and not isinstance(index, ast.Tuple):
                return _call("r_index", [vector, index], [])
        return node

    def _is_r_vector(self, node: ast.expr) -> bool:
        match node:
            case ast.Call(func=ast.Name(id=name)) if name not in self._own_names:
                return name == "abs" or (name in built_ins() and name not in _NOT_VECTORS)
            case ast.BinOp(left=left, right=right):
                return self._is_r_vector(left) or self._is_r_vector(right)
            case ast.UnaryOp(operand=operand):
                return self._is_r_vector(operand)
        return False
