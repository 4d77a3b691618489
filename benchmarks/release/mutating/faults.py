"""The wrong changes that can be made to a source file, and planting some behind switches."""

import ast
import copy
import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

SWITCH = "_fault_is_on"
# No change may alter a value's type, or Numba could not compile both versions into one function.
OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Add,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Mod: ast.FloorDiv,
    ast.And: ast.Or,
    ast.Or: ast.And,
}
COMPARISONS = {
    ast.Lt: (ast.LtE, ast.GtE),
    ast.LtE: (ast.Lt, ast.Gt),
    ast.Gt: (ast.GtE, ast.LtE),
    ast.GtE: (ast.Gt, ast.Lt),
    ast.Eq: (ast.NotEq,),
    ast.NotEq: (ast.Eq,),
    ast.In: (ast.NotIn,),
    ast.NotIn: (ast.In,),
}
OPPOSITES = {"min": "max", "argmin": "argmax", "minimum": "maximum", "any": "all", "floor": "ceil"}
OPPOSITES |= {other: one for one, other in OPPOSITES.items()}
MESSAGES = (ast.Raise, ast.Assert, ast.JoinedStr)
NO_NUMBERS = (ast.List, ast.Tuple, ast.Set, ast.ListComp, ast.JoinedStr)


class Fault(NamedTuple):
    path: str
    line: int
    function: str
    site: int  # among those of its file
    variant: int
    before: str
    after: str

    def __str__(self) -> str:
        return f"{self.path}:{self.line} in {self.function}: {self.before}  ->  {self.after}"


def draw_faults(root: Path, folders: Sequence[str], seed: int) -> list[Fault]:
    """One change for each site, in random order: any first few are a fair sample."""
    generator, faults = random.Random(seed), []
    for path in sorted(path for folder in folders for path in (root / folder).rglob("*.py")):
        for site, (function, node) in enumerate(_sites(ast.parse(path.read_bytes()))):
            variant, changed = generator.choice(list(enumerate(_changes(node))))
            where = path.relative_to(root).as_posix(), node.lineno, function
            faults.append(Fault(*where, site, variant, ast.unparse(node), ast.unparse(changed)))
    generator.shuffle(faults)
    return faults


def planted(source: str, faults: dict[int, Fault]) -> str:
    """The source with each change behind the switch of its number."""
    tree = ast.parse(source)
    sites = [node for _, node in _sites(tree)]
    chosen = {sites[fault.site]: (number, fault.variant) for number, fault in faults.items()}
    changes = {node: _changes(node)[variant] for node, (_, variant) in chosen.items()}

    class Planter(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            self.generic_visit(node)
            if node not in chosen:
                return node
            is_on = ast.parse(f"{SWITCH}({chosen[node][0]})", mode="eval").body
            if isinstance(node, ast.stmt):
                return ast.If(is_on, [changes[node]], [node])
            return ast.IfExp(is_on, changes[node], node)

    tree = Planter().visit(tree)
    imports = f"from rmfs_gym._switch import is_on as {SWITCH}, teach_numba as _teach_numba"
    if "rmfs_gym.compiled" in source:
        imports += "; _teach_numba()"
    is_preamble = [isinstance(n, ast.Expr) or "__future__" in ast.dump(n) for n in tree.body]
    start = is_preamble.index(False)
    tree.body[start:start] = ast.parse(imports).body
    return ast.unparse(ast.fix_missing_locations(tree))


def _sites(node: ast.AST, function: str = "") -> Iterator[tuple[str, ast.AST]]:
    """The nodes within functions that can be changed, but for code generators and what cannot
    change a result: messages, prefetching, and the assertion `strict=True` of `zip`."""
    if isinstance(node, MESSAGES) or _is_idle(node):
        return
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.FunctionDef):
        if {"builder", "typing"} & {argument.arg for argument in node.args.args}:
            return
        function, children = node.name, node.body
    elif isinstance(node, ast.AnnAssign):
        children = [node.value] if node.value else []
    elif isinstance(node, ast.Call) and ast.unparse(node.func) == "zip":
        children = [child for child in children if ast.unparse(child) != "strict=True"]
    elif isinstance(node, ast.match_case):
        children = node.body
    elif isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Constant):
        children = [node.value]  # it may be a tuple, whose index Numba must know
    if function and _changes(node):
        yield function, node
    for child in children:
        yield from _sites(child, function)


def _is_idle(node: ast.AST) -> bool:
    if isinstance(node, ast.FunctionDef):
        return node.name.startswith(("fetch_ahead", "_fetch_"))
    is_call = isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)
    return is_call and ast.unparse(node).startswith(("log.", "print(", "warnings.", "prefetch("))


def _changes(node: ast.AST) -> list[ast.AST]:
    def changed(**fields: object) -> ast.AST:
        twin = copy.deepcopy(node)
        vars(twin).update(fields)
        return twin

    match node:
        case ast.BinOp(left, op, right) if type(op) in OPERATORS and _are_numbers(left, right):
            return [changed(op=OPERATORS[type(op)]()), copy.deepcopy(left)]
        case ast.BoolOp(op, values):
            return [changed(op=OPERATORS[type(op)]()), changed(values=copy.deepcopy(values[:-1]))]
        case ast.Compare(ops=[op, *others]) if type(op) in COMPARISONS:
            return [changed(ops=[other(), *others]) for other in COMPARISONS[type(op)]]
        case ast.UnaryOp(ast.Not()):
            return [ast.UnaryOp(ast.Not(), copy.deepcopy(node))]
        case ast.UnaryOp(ast.USub(), operand) if not isinstance(operand, ast.Constant):
            return [copy.deepcopy(operand)]
        case ast.Constant(bool(value)):
            return [ast.Constant(not value)]
        case ast.Constant(int(value) | float(value)):
            return [ast.Constant(value + 1)]
        case ast.Call(ast.Name(name)) if name in OPPOSITES:
            return [changed(func=ast.Name(OPPOSITES[name]))]
        case ast.Call(ast.Attribute(owner, name)) if name in OPPOSITES:
            return [changed(func=ast.Attribute(copy.deepcopy(owner), OPPOSITES[name]))]
        case ast.AugAssign(op=ast.Add() | ast.Sub() as op, value=value) if _are_numbers(value):
            return [changed(op=OPERATORS[type(op)]()), ast.Pass()]
        case ast.Expr(ast.Call()) | ast.Assign([ast.Attribute() | ast.Subscript()]):
            return [ast.Pass()]
        case ast.AugAssign() | ast.Break() | ast.Continue():
            return [ast.Pass()]
    return []


def _are_numbers(*operands: ast.AST) -> bool:
    """As far as one can see. Subtracting texts is an error that any test would catch."""
    return not any(
        isinstance(each, NO_NUMBERS) or isinstance(getattr(each, "value", None), str | bytes)
        for each in operands
    )
