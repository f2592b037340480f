"""The rules of the code map that a program can check."""

import ast
import functools
import re

import pytest

from tests.support import ROOT

PACKAGE = ROOT / "meshrot"
# These write commands, or spell options for the command.
SPELL_FLAGS = ("cli/", "reports/review/", "preview/page/turns.py", "options/table.py", "messages.py")


@functools.cache
def nodes():
    trees = {
        path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_bytes()) for path in PACKAGE.rglob("*.py")
    }
    return [(path, node) for path, tree in trees.items() for node in ast.walk(tree)]


def calls(node, *names):
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) in names


def calls_locals(_path, node):
    return calls(node, "locals")


def multiplies_by_truth(_path, node):
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    is_text = isinstance(node.left, ast.Constant) and isinstance(node.left.value, str | bytes)
    is_truth = isinstance(node.right, ast.Compare | ast.BoolOp | ast.UnaryOp) or calls(
        node.right, "bool", "any", "all"
    )
    return is_truth and (is_text or isinstance(node.left, ast.JoinedStr | ast.List | ast.Tuple))


def hides_an_assignment(_path, node):
    whole_condition = node.test if isinstance(node, ast.If | ast.While) else None
    return any(
        isinstance(child, ast.NamedExpr) and child is not whole_condition
        for child in ast.iter_child_nodes(node)
    )


def writes_a_flag_as_text(path, node):
    """Docstrings stand alone as statements, and `by_door` has a spelling for each door."""
    if path.startswith(SPELL_FLAGS) or isinstance(node, ast.Expr) or calls(node, "by_door"):
        return False
    texts = (child.value for child in ast.iter_child_nodes(node) if isinstance(child, ast.Constant))
    outside_commands = (re.sub(r"'meshrot [^']*'", "", text) for text in texts if isinstance(text, str))
    return any(re.search(r"(^|[ (])--[a-z]", text) for text in outside_commands)


RULES = {
    calls_locals: "run(source, locals())",
    multiplies_by_truth: "'s' * (count != 1)",
    hides_an_assignment: "if name and (printer := find(name)): pass",
    writes_a_flag_as_text: "fail(f'{name}: use --force')",
}


@pytest.mark.parametrize("breaks", RULES, ids=lambda rule: rule.__name__)
def test_no_line(breaks):
    assert any(breaks("verbs/new.py", node) for node in ast.walk(ast.parse(RULES[breaks])))
    assert [(path, ast.unparse(node)[:80]) for path, node in nodes() if breaks(path, node)] == []
