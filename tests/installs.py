"""Third-party packages, made visible to one test only."""

import sys
import textwrap

import pytest

from mcflow_core._plugin_host import registry

ROOMIEST = """
    from mcflow_core import hookimpl

    @hookimpl
    def mcflow_choose_paths(tableau):
        room = tableau.bottlenecks[tableau.live]
        return tableau.live[room == room.max()]
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a one-module package as pip would. Its pipelines are named ``PIPELINE``."""
    site = tmp_path / "site"
    site.mkdir()
    modules = []

    def add(module, code, plugins=(), pipelines=()):
        modules.append(module)
        (site / f"{module}.py").write_text(textwrap.dedent(code))
        info = site / f"{module}-1.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1\n")
        lines = ["[mcflow]", *(f"{name} = {module}" for name in plugins), "[mcflow.pipelines]"]
        lines += [f"{name} = {module}:PIPELINE" for name in pipelines]
        (info / "entry_points.txt").write_text("\n".join(lines))
        monkeypatch.syspath_prepend(site)
        registry._scanned.clear()

    yield add
    for module in modules:
        sys.modules.pop(module, None)
    registry._scanned.clear()
    registry.load_plugin.cache_clear()
