import importlib
from pathlib import Path

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"


def test_every_benchmark_still_finds_what_it_imports(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    modules = [importlib.import_module(path.stem) for path in BENCHMARKS.glob("*.py")]
    assert sum(hasattr(module, "main") for module in modules) > 5
