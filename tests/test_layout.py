import ast
import re
from functools import cache
from graphlib import TopologicalSorter

from devices import ROOT

# Each part may import only those before it. A module belongs to the longest name that it starts with.
ORDER = [
    "errors", "limits", "progress", "physics", "formats", "spec", "formats.importers", "records", "models", "store",
    "stages", "formats.growth_sheet", "studies", "plots", "page", "api", "__init__", "cli", "__main__",
]  # fmt: skip
MODULES = {
    ".".join(path.relative_to(ROOT / "qwip_cli").with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.glob("qwip_cli/**/*.py")
}
TRANSPORT_MODELS = ("models.miniband", "models.emission", "models.rates")


@cache
def imports(module):
    """Also those inside functions, and those for type checking."""
    nodes = list(ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))))
    plain = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return plain + [
        f"{node.module}.{alias.name}" for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names
    ]


def own_imports(module):
    """The package's own modules. Anything but the version that is taken from its top counts as `__init__`."""
    found = set()
    for name in imports(module):
        if name.split(".")[0] == "qwip_cli" and name != "qwip_cli.__version__":
            inner = name.removeprefix("qwip_cli.")
            found.add(next((each for each in (inner, inner.rpartition(".")[0]) if each in MODULES), "__init__"))
    return found - {module}


def rank(module):
    return ORDER.index(max((part for part in ORDER if f"{module}.".startswith(f"{part}.")), key=len))


def test_imports_run_one_way():
    # A worker's identity is sent to other machines, and asks there which qwip is installed.
    for module in MODULES.keys() - {"studies.workers.identity"}:
        assert all(rank(each) <= rank(module) for each in own_imports(module)), module


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: own_imports(module) for module in MODULES.keys() - {"studies.workers.identity"}}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_only_the_schema_and_the_models_know_which_model_runs():
    """An importer writes the model's name into its spec, and each designer aims layers with its own model."""
    for module, path in MODULES.items():
        if not module.startswith((*TRANSPORT_MODELS, "models.table", "models.design.layers", "models.design.cascade")):
            assert not any(each.startswith(TRANSPORT_MODELS) for each in own_imports(module)), module
            asks = re.search(r"model\s*(==|!=)|\b(MINIBAND|EMISSION|RATES)\b", path.read_text(encoding="utf-8"))
            assert not asks or module.startswith(("spec.schema", "spec.checks", "formats.importers.common")), module


def test_no_two_classes_share_a_name():
    names = [
        name for path in MODULES.values() for name in re.findall(r"(?m)^class ([A-Z]\w*)", path.read_text("utf-8"))
    ]
    # The API's Spec is the schema's, with the checks that a file gets. Its Layer is a spec's, and not the physics'.
    assert {name for name in names if names.count(name) > 1} <= {"Spec", "Layer"}


def test_nothing_in_the_package_needs_posix_or_another_program():
    for module in MODULES:
        used = {name.split(".")[0] for name in imports(module)}
        assert not used & {"fcntl", "resource", "pwd", "pty", "termios", "subprocess"}, module
