"""The package is laid out as docs/code.md says: imports run one way, down the rows of its table."""

import ast
import re
import subprocess
import sys
from configparser import ConfigParser
from dataclasses import fields
from graphlib import TopologicalSorter

from tests.support import HERE
from tpf_fast.engine.paths.store import Paths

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


def test_no_import_runs_in_a_circle():
    order = list(TopologicalSorter({module: set(imports(module)) for module in MODULES}).static_order())
    assert (
        order.index("tpf_fast.engine.paths.store")
        < order.index("tpf_fast.fitted.fitting")
        < order.index("tpf_fast.cli")
    )


FACES = {f"tpf_fast.engine.paths.{name}" for name in ("terms", "authors", "tables")}
STORED = {item.name for item in fields(Paths)} | {"_paths", "_loc", "mean_exp"}
# Back ends put the paths on their devices, kernels read their tables, and the memory plan counts their bytes.
INSIDERS = re.compile(r"tpf_fast\.core\.(paths|memory|backends\.(?!cluster)|(documents|static)\.(cpu|cuda))")


def trespasses(module):
    yield from (other for other in imports(module) if other.startswith("tpf_fast.engine.paths") and other not in FACES)
    if not module.startswith("tpf_fast.read"):  # which cannot import the core, and uses pandas' `loc`
        tree = ast.parse(MODULES[module].read_text("utf-8"))
        called = {node.func for node in ast.walk(tree) if isinstance(node, ast.Call)}
        used = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute))
        yield from (x.attr for x in used if x.attr in STORED and not (x.attr == "var" and x in called))


def test_only_their_own_package_knows_how_the_paths_are_stored():
    assert {
        module: found for module in MODULES if not INSIDERS.match(module) and (found := {*trespasses(module)})
    } == {}
    assert {"tpf_fast.engine.paths.store", "loc", "var"} <= {*trespasses("tpf_fast.engine.paths.term_paths")}


def test_every_folder_is_shipped_and_has_tests():
    (setup := ConfigParser()).read(ROOT / "setup.cfg")
    packages = {module for module, path in MODULES.items() if path.name == "__init__.py"}
    assert set(setup["options"]["packages"].split()) == packages | {"tpf_fast.kernels"}
    for folder in (name for name in ROW_OF if (PACKAGE / name).is_dir()):
        assert any((HERE / folder).rglob("test_*.py")), folder


def test_the_help_does_not_wait_for_numpy():
    code = "import sys, tpf_fast.cli; tpf_fast.cli._parser(); print('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT).stdout == "False\n"
