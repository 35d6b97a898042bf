"""What QGIS 4 forbids, checked in the source, since no Debian has it yet."""

import ast
import enum
import importlib
import re

import pytest
from checkout import ROOT

SOURCES = [path for layer in ("algorithms", "plugin") for path in (ROOT / layer).rglob("*.py")]
REMOVED = {"exec_", "QRegExp", "QDesktopWidget", "WidgetWrapper", "toTime_t"}


def faults(source):
    tree, classes = ast.parse(source), {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("PyQt"):
            yield node.module
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis"):
            module = importlib.import_module(node.module)
            classes |= {one.asname or one.name: getattr(module, one.name, None) for one in node.names}
            yield from REMOVED & {one.name for one in node.names}
    for node in (node for node in ast.walk(tree) if isinstance(node, ast.Attribute)):
        owner = classes.get(getattr(node.value, "id", None))
        member = getattr(owner, node.attr, None)
        is_unscoped = isinstance(member, (int, enum.Enum)) and type(member) not in (int, owner)
        # QVariant's types are used only on the versions that have them.
        if node.attr in REMOVED or (is_unscoped and node.value.id != "QVariant"):
            yield ast.unparse(node)


def test_the_source_keeps_to_qt6():
    assert [(path.name, fault) for path in SOURCES for fault in faults(path.read_text(encoding="utf-8"))] == []


def test_one_module_holds_every_use_of_processings_window():
    uses = re.compile(r"^\s*(from|import) processing\b|QgsProcessing\w*(Dialog|Widget)|wrappedWidget|mainWidget", re.M)
    assert [path.name for path in SOURCES if uses.search(path.read_text(encoding="utf-8"))] == ["processing_gui.py"]


@pytest.mark.parametrize("line", ["Qt.AlignTop", "dialog.exec_()", "from PyQt5.QtCore import QTimer"])
def test_the_check_sees_each_kind_of_fault(line):
    assert list(faults(f"from qgis.PyQt.QtCore import Qt\n{line}"))
