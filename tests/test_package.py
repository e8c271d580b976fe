"""The layers, the plain source, the start-up, and the package as a wheel."""

import ast
import os
import subprocess
import sys
import zipfile
from graphlib import CycleError, TopologicalSorter

import pytest

import fdtpipe
from tests.support.commands import python
from tests.support.paths import CONFIGS, ROOT

LAYERS = [  # A module may import from its own line and from those below.
    "cli terminal examples",
    "interview",
    "pipeline experiment",
    "report",
    "trust",
    "decision",
    "models repository",
    "structure",
    "analysis sheets",
    "pickling",
    "diagram",
    "system hierarchy compiled limits errors notices quoting",
    "legacy",
]


def loaded(code):
    return set(python(f"import sys\n{code}\nprint(*sys.modules)").split())


def test_imports_only_go_down():
    depth = {name: k for k, layer in enumerate(LAYERS) for name in layer.split()}
    for path in (ROOT / "fdtpipe").rglob("*.py"):
        own = path.relative_to(ROOT / "fdtpipe").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("fdtpipe.") and not own.startswith("__"):
                assert depth[node.module.split(".")[1]] >= depth[own], f"{path} imports {node.module}"


def package_sources():
    """Each module's source, by the module's name."""
    sources = {}
    for path in sorted((ROOT / "fdtpipe").rglob("*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        sources[name.removesuffix(".__init__")] = path.read_text("utf-8")
    return sources


def imported_modules(source, modules):
    """Those of the modules that the source imports anywhere, also inside a function or only for types."""
    imported = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            imported.update(each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "Imports are absolute."
            for each in node.names:
                submodule = f"{node.module}.{each.name}"
                imported.add(submodule if submodule in modules else node.module)
    return imported & set(modules)


def import_circle(sources):
    """The modules of one circle of imports, or none."""
    imports = {name: imported_modules(source, sources) for name, source in sources.items()}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        _, circle = error.args
        return circle
    return []


def test_no_modules_import_each_other_in_a_circle():
    sources = package_sources()
    assert "fdtpipe.errors" in imported_modules(sources["fdtpipe.limits"], sources)
    # The package lists its public names for type checkers, and loads none of them until it is asked for one.
    statements = ast.parse(sources["fdtpipe"]).body
    at_run_time = [each for each in statements if not ast.unparse(each).startswith("if TYPE_CHECKING:")]
    sources["fdtpipe"] = "\n".join(map(ast.unparse, at_run_time))
    assert import_circle(sources) == []


@pytest.mark.parametrize(
    "closing",
    ["import p.a", "from p import a", "def late():\n    from p.a import x", "if TYPE_CHECKING:\n    from p.a import X"],
)
def test_a_circle_of_imports_is_seen(closing):
    sources = {"p": "", "p.a": "from p.b import x", "p.b": "from p.c import y", "p.c": "from p import version"}
    assert import_circle(sources) == []
    assert set(import_circle(sources | {"p.c": closing})) == {"p.a", "p.b", "p.c"}


def packs_steps(target, value):
    """Whether the target takes several values that are written out side by side, other than in a swap."""
    if not isinstance(target, ast.Tuple | ast.List):
        return False
    if isinstance(value, ast.IfExp):
        return packs_steps(target, value.body) or packs_steps(target, value.orelse)
    if not isinstance(value, ast.Tuple | ast.List):
        return False
    return sorted(map(ast.unparse, target.elts)) != sorted(map(ast.unparse, value.elts))


def packed_lines(source):
    assignments = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Assign)]
    return [node.lineno for node in assignments if any(packs_steps(target, node.value) for target in node.targets)]


def test_no_assignment_packs_several_steps():
    packed = [f"{name}:{line}" for name, source in package_sources().items() for line in packed_lines(source)]
    assert packed == []


@pytest.mark.parametrize(
    ("line", "packed"),
    [
        ("a, b = f(), g()", True),
        ("a, (b, c) = x.a, f()", True),
        ("a, b = b, a + b", True),
        ("a, b = f() if x else (g(), h())", True),
        ("a, b = b, a", False),
        ("x[i], x[k] = x[k], x[i]", False),
        ("a, b = f()", False),
        ("pair = (f(), g())", False),
    ],
)
def test_a_packed_assignment_is_seen(line, packed):
    assert packed_lines(line) == ([1] if packed else [])


def private_names(source):
    """The private names that a module defines, and the (name, line) of those that it takes from elsewhere."""
    defined, used = set(), []
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.FunctionDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                defined.add(name)
            case ast.Attribute(value=ast.Name(id="self" | "cls"), attr=name):
                defined.add(name)
            case ast.Attribute(attr=name):
                used.append((name, node.lineno))
            case ast.Call(func=ast.Name(id="getattr" | "hasattr" | "setattr"), args=[_, ast.Constant(value=name), *_]):
                used.append((name, node.lineno))
            case ast.ImportFrom(module=module, names=names) if module.startswith("fdtpipe"):
                used += [(each.name, node.lineno) for each in names]
    return defined, [(name, line) for name, line in used if name.startswith("_") and not name.endswith("__")]


def test_no_package_reaches_into_the_private_fields_of_another():
    foreign = {"_asdict", "_replace", "_get_source", "_cache", "_load_overload"}  # Of tuples, openpyxl and Numba.
    reaches = []
    for package in (ROOT / "fdtpipe").iterdir():
        paths = [package] if package.suffix == ".py" else package.rglob("*.py")
        modules = {path: private_names(path.read_text("utf-8")) for path in paths}
        own = foreign.union(*(defined for defined, _ in modules.values()))
        for path, (_, used) in modules.items():
            reaches += [f"{path}:{line} {name}" for name, line in used if name not in own]
    assert not reaches


def test_a_reach_into_a_private_field_is_seen():
    source = "self._own = phi._logic\ngetattr(tree, '_model')\nfrom fdtpipe.system import _numbered, __doc__"
    defined, used = private_names(source)
    assert defined == {"_own"} and sorted(used) == [("_logic", 1), ("_model", 2), ("_numbered", 3)]


def test_help_imports_nothing_heavy():
    modules = loaded("from fdtpipe.cli import main\nmain(['--help'], standalone_mode=False)")
    assert "Usage:" in modules and not modules & {
        "numpy",
        "pandas",
        "numba",
        "sklearn",
        "pydantic",
        "rich",
        "matplotlib",
    }


def test_a_run_needs_neither_scikit_learn_nor_matplotlib_and_compiles_once(tmp_path):
    code = f"""
from numba.core import event
import fdtpipe
with event.install_recorder("numba:compile") as recorder:
    fdtpipe.run({str(CONFIGS / "laparoscopy.toml")!r}, {str(tmp_path)!r})
print("compiled:" + str(len(recorder.buffer)))
"""
    fdtpipe.run(CONFIGS / "laparoscopy.toml", tmp_path)
    modules = loaded(code)
    assert "compiled:0" in modules and not modules & {"sklearn", "matplotlib"}


def test_every_public_name_loads():
    assert [getattr(fdtpipe, name).__name__ for name in fdtpipe.__all__] == fdtpipe.__all__


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    pytest.importorskip("hatchling")
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    for package in (folder / "site").rglob("__init__.py"):  # A file in the cache's place stops even root.
        (package.parent / "__pycache__").touch()
    return folder / "site"


def test_a_wheel_in_a_read_only_folder_runs_the_example(installed, here):
    environment = os.environ | {"PYTHONPATH": str(installed), "XDG_CACHE_HOME": str(here / "cache")}
    environment["NUMBA_OPT"] = "0"  # It compiles everything anew, to run it once.
    environment.pop("NUMBA_CACHE_DIR", None)
    code = """
import fdtpipe.cli
print(fdtpipe.cli.__file__)
fdtpipe.cli.main(["example", "laparoscopy", "demo"], standalone_mode=False)
fdtpipe.cli.main(["run", "demo/laparoscopy.toml"])
"""
    shown = python(code, env=environment)
    assert str(installed) in shown and "0.687399" in shown
    assert sys.platform != "linux" or list((here / "cache").rglob("*.nbi"))


def test_it_works_with_nowhere_to_cache(installed, here):
    (here / "file").touch()
    environment = os.environ | dict.fromkeys(["XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(here / "file"))
    code = "import fdtpipe; print(fdtpipe.StructureFunction.from_table([0, 1]).to_table())"
    assert python(code, env=environment | {"PYTHONPATH": str(installed)}) == "[0 1]\n"


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_file_is_compiled_anew(tmp_path, suffix):
    (tmp_path / "own.py").write_text("from fdtpipe.compiled import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n")
    code, env = "import own; print(own.twice(21), len(own.twice.stats.cache_hits))", {"cwd": tmp_path}
    env["env"] = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    python(code, **env)
    next(tmp_path.rglob(f"*.{suffix}")).write_bytes(b"")
    assert [python(code, **env).split() for _ in range(2)] == [["42", "0"], ["42", "1"]]
