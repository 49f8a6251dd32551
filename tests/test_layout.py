"""The package is laid out as docs/code.md says: imports run one way, down the rows of its table."""

import ast
import re
from configparser import ConfigParser
from graphlib import TopologicalSorter

from tests.support import HERE

ROOT, PACKAGE = HERE.parent, HERE.parent / "tpf_fast"
TABLE = (ROOT / "docs/code.md").read_text("utf-8").partition("| Under `tpf_fast/` |")[2].partition("\n\n")[0]
ROWS = [re.findall(r"`(\w+)(?:/|\.py)`", line.split("|")[1]) for line in TABLE.splitlines()[2:]]
ROW_OF = {name: row for row, names in enumerate(ROWS) for name in names}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import, which the kernel cache would not follow"
            for alias in node.names if node.module in MODULES else ():
                yield name if (name := f"{node.module}.{alias.name}") in MODULES else node.module


def row_of(module):
    return ROW_OF[f"{module}.__init__".split(".")[1]]


def test_the_table_lists_what_is_there():
    assert set(ROW_OF) == {f"{module}.__init__".split(".")[1] for module in MODULES}


def test_imports_run_down_the_table():
    upward = [(module, other) for module in MODULES for other in imports(module) if row_of(other) < row_of(module)]
    assert upward == []
    assert len(list(TopologicalSorter({module: set(imports(module)) for module in MODULES}).static_order())) > 100


def test_every_folder_is_shipped_and_has_tests():
    (setup := ConfigParser()).read(ROOT / "setup.cfg")
    packages = {module for module, path in MODULES.items() if path.name == "__init__.py"}
    assert set(setup["options"]["packages"].split()) == packages | {"tpf_fast.kernels"}
    for folder in (name for name in ROW_OF if (PACKAGE / name).is_dir()):
        assert any((HERE / folder).rglob("test_*.py")), folder
