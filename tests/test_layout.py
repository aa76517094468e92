import ast
import subprocess
import sys
import tomllib
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import cdfpca_core

ROOT = Path(__file__).resolve().parents[1]
# A part of the core may import only from its own line and those above.
LAYERS = [
    "errors arrays version parallel caching codec files findings settings",
    "record",
    "quality",
    "reading",
    "model",
    "chart",
    "pipeline",
    "explain",
    "figures project",
    "simulation report",
    "api watch",
    "cli __init__ __main__",
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


def test_imports_run_one_way_and_the_core_never_imports_streamlit():
    files = list((ROOT / "cdfpca_core").rglob("*.py"))
    assert len(files) > 50
    for path in files:
        own = RANK[path.relative_to(ROOT / "cdfpca_core").parts[0].removesuffix(".py")]
        for package, *inside in imports(path):
            assert package not in ("streamlit", "pages", "pickle"), path
            assert package != "cdfpca_core" or RANK[inside[0]] <= own, (path, inside)


def modules():
    """Each module of the core and the pages, with those of them that it imports."""
    paths = [path for top in ("cdfpca_core", "pages") for path in (ROOT / top).rglob("*.py")]
    names = {".".join(p.relative_to(ROOT).with_suffix("").parts): p for p in paths}
    names = {name.removesuffix(".__init__"): path for name, path in names.items()}

    def module_of(parts):
        prefixes = (".".join(parts[:count]) for count in range(len(parts), 0, -1))
        return next((prefix for prefix in prefixes if prefix in names), None)

    return {name: set(map(module_of, imports(path))) - {None, name} for name, path in names.items()}


def folder_of(module):
    is_package = (ROOT / module.replace(".", "/")).is_dir()
    return module if is_package else module.rpartition(".")[0]


def test_no_modules_import_each_other_in_a_circle():
    graph = modules()
    assert "cdfpca_core.model.baseline.kalman" in graph["cdfpca_core.chart.changes.detector"]
    TopologicalSorter(graph).prepare()


def test_no_folders_side_by_side_import_each_other_in_a_circle():
    graph = defaultdict(set)
    for module, imported in modules().items():
        for one, other in ((folder_of(module), folder_of(each)) for each in imported):
            if one != other and one.rpartition(".")[0] == other.rpartition(".")[0]:
                graph[one].add(other)
    assert "cdfpca_core.chart.changes" in graph["cdfpca_core.chart.cycle"]
    TopologicalSorter(graph).prepare()


def test_streamlit_is_not_loaded_by_the_way_either():
    code = "import sys, cdfpca_core.cli.analysis, cdfpca_core.report, cdfpca_core.api\n"
    subprocess.run(
        [sys.executable, "-c", code + "assert 'streamlit' not in sys.modules"], check=True
    )


def test_the_public_api():
    assert dir(cdfpca_core) == ["InputError", "__version__", "example", "fit", "monitor", "read"]
    assert callable(cdfpca_core.fit) and not hasattr(cdfpca_core, "fit_model")


def test_the_server_keeps_to_itself():
    config = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())
    assert config["server"]["address"] == "127.0.0.1"
    assert config["server"]["allowedHosts"] == ["localhost", "127.0.0.1"]
    assert config["browser"]["gatherUsageStats"] is False
    assert config["client"]["showErrorDetails"] == "none"
