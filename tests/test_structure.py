import ast
import importlib
import inspect
import re
import tomllib

import motionloom
import pytest
from helpers import ROOT
from motionloom.addon.commands import make_parser

# A package may import only from those in the rows above its own.
LAYERS = [
    {"arrays", "errors"},
    {"jobs", "settings"},
    {"motion", "stats"},
    {"formats"},
    {"preview", "samples"},
    {"align", "directing"},
    {"graph", "generative", "style", "interaction"},
    {"social"},
    {"video"},
]
OPAQUE = ("Graph", "Primitives", "Flow", "StyleModel", "Responder", "Duet", "Texture")
SOURCES = sorted([*ROOT.glob("core/**/*.py"), *ROOT.glob("addon/**/*.py")])


def imports(path):
    """Absolute names, with our own starting at 'core' or 'addon'."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            for alias in node.names:
                yield [*base, *filter(None, (node.module or "").split(".")), alias.name]


def test_imports_point_one_way():
    rank = {name: row for row, names in enumerate(LAYERS) for name in names}
    for path in SOURCES:
        top, own, *_ = path.relative_to(ROOT).with_suffix("").parts
        for name in imports(path):
            assert name[0] != "motionloom", f"{path}: only relative imports work in an extension"
            if top == "core" and own != "__init__":
                assert name[0] not in ("bpy", "mathutils", "addon"), path
                assert name[0] != "core" or name[1] == own or rank[name[1]] < rank[own], path


def test_the_manifest_and_the_package_agree():
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent for path in [*SOURCES, *ROOT.glob("presets/**/*.toml")]}
    assert manifest["version"] == motionloom.__version__
    assert {".".join(("motionloom", *f.relative_to(ROOT).parts)) for f in folders} <= set(listed)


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


def test_the_links_of_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M) if anchor else [""]
            slugs = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
            assert anchor in slugs, (page.name, name, anchor)
