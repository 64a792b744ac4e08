import ast
import importlib
import inspect
import re
import runpy
import tomllib
from collections import Counter, defaultdict
from functools import cache
from graphlib import CycleError, TopologicalSorter

import motionloom
import pytest
from helpers import ROOT
from motionloom.cli.main import make_parser

# A package may import only from those in the rows above its own.
LAYERS = [
    {"core.version", "core.released", "core.arrays", "core.errors"},
    {"core.jobs", "core.settings"},
    {"core.motion", "core.stats"},
    {"core.body"},
    {"core.formats"},
    {"core.playback", "core.preview", "core.samples"},
    {"core.align"},
    {"core.graph", "core.generative", "core.style", "core.interaction", "core.social"},
    {"core.video"},
    {"core.performance"},
    {"addon"},
    {"cli"},
]
MOST_FILES = 20  # In one folder.
OPAQUE = ("Graph", "Primitives", "Flow", "StyleModel", "Responder", "Duet", "Texture", "Repertoire")
SOURCES = sorted(
    [
        *ROOT.glob("*.py"),
        *(p for top in ("core", "addon", "cli") for p in ROOT.glob(f"{top}/**/*.py")),
    ]
)
MODULES = {
    path.relative_to(ROOT).with_suffix("").parts[: -1 if path.stem == "__init__" else None]: path
    for path in SOURCES
}


def running_nodes(node):
    """All but what only a type checker reads; the insides of functions too."""
    yield node
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from running_nodes(child)


def imports(path):
    """Each name that a file imports, in parts. Our own start at 'core', 'addon' or 'cli'."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in running_nodes(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            for alias in node.names:
                name = (*base, *filter(None, (node.module or "").split(".")), alias.name)
                yield name if name[0] in ("core", "addon", "cli") or not node.level else ("", *name)


@cache
def import_graph():
    """For each of our modules, those of ours that it imports."""
    return {
        module: {
            name if name in MODULES else name[:-1] if name[0] else ()
            for name in imports(path)
            if name[0] in ("core", "addon", "cli", "")
        }
        for module, path in MODULES.items()
    }


def circle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return " -> ".join(".".join(module) for module in error.args[1])
    return ""


def siblings_graph(graph):
    """Each import as one between the two files or folders that lie side by side above it."""
    merged = defaultdict(set)
    for module, imported in graph.items():
        for other in imported:
            depth = 1 + sum(module[:n] == other[:n] for n in range(1, len(module) + 1))
            if depth <= min(len(module), len(other)):
                merged[module[:depth]].add(other[:depth])
    return merged


def test_circles_are_noticed():
    files = {("a", "x"): {("b", "x")}, ("b", "y"): {("a", "y")}}
    assert not circle_in(files) and circle_in(siblings_graph(files))
    assert circle_in({("a", "x"): {("a", "y")}, ("a", "y"): {("a", "x")}})


@pytest.mark.slow
def test_no_files_import_each_other_in_a_circle():
    assert circle_in(import_graph()) == ""


def test_no_folders_import_each_other_in_a_circle():
    assert circle_in(siblings_graph(import_graph())) == ""


def test_imports_point_one_way():
    rank = {name: row for row, names in enumerate(LAYERS) for name in names}

    def layer(module):
        return ".".join(module[: 2 if module[:1] == ("core",) else 1])

    for module, imported in import_graph().items():
        for other in imported if layer(module) in rank else ():
            assert layer(other) == layer(module) or rank[layer(other)] < rank[layer(module)], module
    assert {layer(module) for module in MODULES} - set(rank) == {"", "core", "__main__"}


def test_only_the_add_on_knows_blender():
    for module, path in MODULES.items():
        libraries = {name[0] for name in imports(path)}
        assert "motionloom" not in libraries, f"{path}: only relative imports work in an extension"
        assert module[:1] != ("core",) or not libraries & {"bpy", "mathutils"}, path


@pytest.mark.slow
def test_our_own_code_uses_no_forwarded_name():
    """That would hide an import from the checks above."""
    for path in SOURCES:
        for *package, name in imports(path):
            if package[:1] == ["core"] and (*package, name) not in MODULES:
                module = importlib.import_module(".".join(["motionloom", *package]))
                assert name in vars(module), (path, name)


def test_no_folder_is_crowded():
    files = [*SOURCES, *ROOT.glob("scripts/*.py"), *ROOT.glob("benchmarks/**/*.py")]
    counts = Counter(str(path.parent.relative_to(ROOT)) for path in files)
    assert {folder: count for folder, count in counts.items() if count > MOST_FILES} == {}


def test_the_manifest_and_the_package_agree():
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent for path in [*SOURCES, *ROOT.glob("presets/**/*.toml")]}
    assert manifest["version"] == motionloom.__version__
    assert {".".join(("motionloom", *f.relative_to(ROOT).parts)) for f in folders} <= set(listed)


def test_every_blender_that_the_manifest_allows_gets_its_own_wheels(monkeypatch):
    """Blender 4.2.0 runs Python 3.11, and takes the wheel whose name sorts last."""
    monkeypatch.syspath_prepend(ROOT / "scripts")
    shipped_name = runpy.run_path(str(ROOT / "scripts/build.py"))["shipped_name"]

    wheels = [f"scipy-1.15.3-{python}-{python}-win_amd64.whl" for python in ("cp311", "cp313")]
    older, newer = map(shipped_name, wheels)
    assert older == wheels[0] and older > newer
    assert newer.split("-")[-3:] == wheels[1].split("-")[-3:] and newer.split("-")[2].isdigit()


def test_ci_runs_the_readme_s_test_command_whole():
    (command,) = re.findall(r"^(.*test\.py.*?) +#", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert f"{command} || failed=1" in (ROOT / ".ci/run").read_text().splitlines()


def flags(parser):
    names = [name for action in parser._actions for name in action.option_strings]
    yield " ".join([parser.prog, *(name for name in names if name not in ("-h", "--help"))])
    for action in parser._actions:
        for command in action.choices.values() if isinstance(action.choices, dict) else ():
            yield from flags(command)


def public_names():
    for path in sorted(ROOT.glob("core/**/__init__.py")):
        package = ".".join(path.parent.relative_to(ROOT).parts)
        module = importlib.import_module(f"motionloom.{package}")
        for name in module.__all__:
            value = getattr(module, name)
            opaque = inspect.isclass(value) and (issubclass(value, Exception) or name in OPAQUE)
            arguments = "" if opaque else f"({', '.join(inspect.signature(value).parameters)})"
            yield f"{package}.{name}{arguments}"


@pytest.mark.parametrize(
    ("section", "found"), [("core", public_names()), ("motionloom", flags(make_parser()))]
)
def test_the_public_surface_is_as_listed(section, found):
    """What is listed must keep working: add lines, never take any away."""
    listed = (ROOT / "tests/public_surface.txt").read_text().splitlines()
    assert list(found) == [line for line in listed if line.startswith(section)]


def test_every_test_has_an_assertion_of_its_own():
    asserts = re.compile(r"\bassert |pytest\.(raises|warns)\(|testing\.assert_")
    for path in ROOT.glob("tests/**/test_*.py"):
        for test in re.split(r"^def (?=\w)", path.read_text("utf-8"), flags=re.M)[1:]:
            assert not test.startswith("test_") or asserts.search(test), (path.name, test[:80])


def test_the_files_that_the_manual_names_exist():
    for page in ROOT.glob("docs/*.md"):
        for name in re.findall(r"`([\w/]+/\w+\.py)`", page.read_text("utf-8")):
            assert (ROOT / name).exists() or (ROOT / "core" / name).exists(), (page.name, name)


def test_the_links_of_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M) if anchor else [""]
            slugs = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
            assert anchor in slugs, (page.name, name, anchor)
