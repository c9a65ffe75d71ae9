"""Every example in the docstrings, the README and the manual runs."""

import doctest
import importlib.util
import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = ["genfam", "genfam_baselines", "genfam_generators", "genfam_papers"]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
pytestmark = pytest.mark.examples


def _modules():
    for package in PACKAGES:
        (folder,) = importlib.util.find_spec(package).submodule_search_locations
        for path in sorted(Path(folder).rglob("*.py")):
            if ">>>" in path.read_text(encoding="utf-8"):
                parts = [package, *path.relative_to(folder).with_suffix("").parts]
                yield pytest.param(path, id=".".join(parts).removesuffix(".__init__"))


def _run(text, path, names):
    test = doctest.DocTestParser().get_doctest(text, names, path.name, str(path), 0)
    result = doctest.DocTestRunner(optionflags=FLAGS).run(test)
    assert result.attempted > 0
    assert result.failed == 0


@pytest.mark.parametrize("path", list(_modules()))
def test_docstrings(path, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = path.read_text(encoding="utf-8")
    if "matplotlib" in source:
        pytest.importorskip("matplotlib")
    module = importlib.import_module(request.node.callspec.id)
    _run(source.replace('"""', "\n"), path, dict(vars(module)))


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SELF_CONTAINED = {"formulas", "tutorial-author", "tutorial-engineer"}
"""The pages that make every file that their commands read, so that the commands run too."""


@pytest.mark.filterwarnings("ignore::genfam.FitWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if "\n>>>" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_pages(page, run):
    text = page.read_text(encoding="utf-8")
    for extra in re.findall(r"<!-- needs (\w+) -->", text):
        pytest.importorskip(extra)
    _run(re.sub(r"^```.*$", "", text, flags=re.MULTILINE), page, {"__name__": "manual"})
    if page.stem in SELF_CONTAINED:
        commands = re.findall(r"^genfam (.*)$", text, flags=re.MULTILINE)
        assert commands
        for command in commands:
            assert run(*shlex.split(command)).out
