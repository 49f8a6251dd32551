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


def imports(module, at_once=False):
    """`at_once` leaves out the imports inside functions. Those for annotations alone never count."""
    tree = ast.parse(MODULES[module].read_text("utf-8"))
    tree.body = [node for node in tree.body if not isinstance(node, ast.If)]
    for node in tree.body if at_once else ast.walk(tree):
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
    upward = {(x, other) for x in MODULES for other in imports(x, at_once=True) if row_of(other) < row_of(x)}
    assert upward == {("tpf_fast.corpus.corpus", "tpf_fast.migrations.pickles")}
    later = {
        (x.split(".")[1], other.split(".")[1]) for x in MODULES for other in imports(x) if row_of(other) < row_of(x)
    }
    assert later == {("corpus", "migrations"), ("corpus", "read"), ("findings", "plot")}


def test_the_engine_knows_only_arrays_and_numbers():
    basics = {f"tpf_fast.basics.{name}" for name in ("arrays", "sums", "checks", "extras", "pickles")}
    outside = {
        other
        for module in MODULES
        if module.startswith("tpf_fast.engine")
        for other in imports(module)
        if not other.startswith(("tpf_fast.engine", "tpf_fast.runtime"))
    }
    assert outside == basics


def test_a_fit_of_our_own_file_imports_no_reader_and_no_statistics(corpus, tmp_path):
    corpus.save(tmp_path / "dtm.h5")
    code = """if True:
        import sys, tpf_fast
        tpf_fast.fit(sys.argv[1], 3, device="cpu").save(sys.argv[1] + ".model")
        tpf_fast.load(sys.argv[1] + ".model")
        print(*{name.split(".")[1] for name in sys.modules if name.startswith("tpf_fast.")})"""
    imported = set(
        subprocess.check_output([sys.executable, "-c", code, tmp_path / "dtm.h5"], cwd=ROOT, text=True).split()
    )
    assert "engine" in imported
    assert not imported & {"read", "stats", "findings", "tables", "report", "plot", "cli"}


def test_no_import_runs_in_a_circle():
    order = list(TopologicalSorter({module: set(imports(module, at_once=True)) for module in MODULES}).static_order())
    assert (
        order.index("tpf_fast.engine.paths.store")
        < order.index("tpf_fast.fitted.fitting")
        < order.index("tpf_fast.api.fitting")
    )


FACES = {f"tpf_fast.engine.paths.{name}" for name in ("term_paths", "authors", "tables")}
STORED = {item.name for item in fields(Paths)} | {"_paths", "_loc", "mean_exp"}
# Back ends put the paths on their devices, kernels read their tables, and the memory plan counts their bytes.
INSIDERS = re.compile(r"tpf_fast\.(migrations|engine\.(paths|cpu|cuda|backend|footprint|self_check))")


def trespasses(module):
    yield from (other for other in imports(module) if other.startswith("tpf_fast.engine.paths") and other not in FACES)
    if not module.startswith("tpf_fast.read"):  # which uses pandas' `loc`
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
