"""Plugins found through real entry points, in a fresh process."""

import json
import os
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path

import pytest

import genfam as gf
from genfam.registry import plugins

EXAMPLE = Path(__file__).parents[2] / "plugins" / "example"
HOOK = """
@gf.hookimpl
def genfam_baselines():
    return [law]
"""
SURVEY = """
import json, warnings
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
{first}
    import genfam as gf
    from genfam.registry.plugins import registry
    gf.family("weibull")
    entries = registry().entries("baseline", "generator", "model")
print(json.dumps([{{e.name: e.package for e in entries}}, [str(w.message) for w in caught]]))
"""


def _source(name, start="", hook=HOOK):
    formula = f"@gf.baseline()\ndef {name}(x):\n    return x / (1 + x)\nlaw = {name}\n"
    return f"import genfam as gf\n{start}\n{formula}{hook}"


def _install(folder, name, source=None, target=None):
    info = folder / f"{name.replace('-', '_')}-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[genfam]\n{name}_point = {target or name}\n")
    if source is not None:
        (folder / f"{name}.py").write_text(source)


def _python(folder, *args, **variables):
    path = os.pathsep.join([str(folder), str(EXAMPLE), *filter(None, [os.getenv("PYTHONPATH")])])
    environment = os.environ | {"PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": "1", **variables}
    done = subprocess.run(
        [sys.executable, *args],
        env=environment,
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def _survey(folder, first="pass", **variables):
    script = SURVEY.format(first=textwrap.indent(first, "    "))
    return json.loads(_python(folder, "-c", script, **variables))


BROKEN = {
    "no_import": (_source("lost", "import not_installed_anywhere"), "ModuleNotFoundError"),
    "no_syntax": ("def", "SyntaxError"),
    "exits": ("raise SystemExit(3)", "SystemExit"),
    "misspelt": (
        _source("lost", hook=HOOK + HOOK.replace("baselines", "generater")),
        "Did you mean 'genfam_generators'? Repair",
    ),
    "undecorated": (_source("lost", hook=HOOK.replace("@gf.hookimpl", "")), "lacks the @genfam"),
    "hookless": (_source("lost", hook=""), "none of the hooks"),
    "raises": (
        _source("lost", hook=HOOK + HOOK.replace("baselines", "models").replace("[law]", "1/0")),
        "ZeroDivisionError",
    ),
    "raises_later": (
        _source("lost", hook=HOOK + HOOK.replace("baselines", "papers").replace("[law]", "1/0")),
        "ZeroDivisionError",
    ),
    "no_return": (_source("lost", hook=HOOK.replace("return ", "")), "must return a list"),
    "wrong_kind": (_source("lost", hook=HOOK.replace("[law]", "[law, 3]")), "not a Family"),
    "wrong_signature": (_source("lost", hook=HOOK.replace("()", "(extra)")), "extra"),
    "clashes": (_source("weibull"), "genfam has that name"),
}


@pytest.fixture(scope="module")
def crowd(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    for name, (source, _) in BROKEN.items():
        _install(folder, name, source)
    _install(
        folder, "zealous", _source("sound", "import genfam_baselines as ours, genfam_generators")
    )
    return folder


@pytest.fixture(scope="module")
def surveyed(crowd):
    return _survey(crowd)


@pytest.mark.parametrize("name", BROKEN)
@pytest.mark.slow
def test_a_broken_plugin_is_named_in_one_warning(name, surveyed):
    (warning,) = [w for w in surveyed[1] if f" {name} " in w]
    assert BROKEN[name][1] in warning


def test_the_rest_work_and_nothing_is_left_behind(surveyed):
    names, warnings = surveyed
    assert len(warnings) == len(BROKEN)
    assert (names["sound"], names["weibull"]) == ("zealous", "genfam")
    assert "lost" not in names


def test_plugins_can_be_switched_off(crowd):
    off = ", ".join([*(name.replace("_", "-") for name in BROKEN), "zealous_point", "generators"])
    names, warnings = _survey(crowd, GENFAM_DISABLE_PLUGINS=off)
    assert not warnings
    assert not {"sound", "kumaraswamy"} & names.keys()


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    """Plugins that use the registry, and each other, while they load."""
    folder = tmp_path_factory.mktemp("site")
    uses = "from genfam.baselines import weibull\nfrom genfam.generators import sine\n"
    _install(folder, "ash", _source("first", uses + "from genfam.baselines import last"))
    _install(folder, "birch", _source("second", "from cedar import third"))
    late = HOOK.replace("baselines", "models").replace("law", "sine(weibull).named('cedar.SW')")
    _install(folder, "cedar", _source("third", hook=HOOK + uses + late))
    _install(folder, "dogwood", target="dogwood.hooks")
    (folder / "dogwood").mkdir()
    (folder / "dogwood" / "__init__.py").write_text("")
    (folder / "dogwood" / "laws.py").write_text(_source("fourth", uses, hook=""))
    (folder / "dogwood" / "hooks.py").write_text(
        "import genfam as gf\nfrom dogwood.laws import law" + HOOK
    )
    _install(folder, "elm", _source("last", uses))
    return folder


@pytest.mark.parametrize(
    "module", ["genfam", "ash", "cedar", "dogwood.laws", "genfam_baselines", "genfam_papers"]
)
@pytest.mark.slow
def test_whichever_module_is_imported_first(chain, module):
    names, warnings = _survey(chain, f"import {module}")
    assert not warnings
    assert {"first", "second", "third", "fourth", "last", "cedar.SW", "burr12"} <= names.keys()


@pytest.mark.slow
def test_the_example_package(tmp_path):
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    (target,) = project["entry-points"]["genfam"].values()
    _install(tmp_path, project["name"], target=target)
    some = ["-k", "found_by_name or power_lindley-special_cases", str(EXAMPLE / "tests")]
    output = _python(
        tmp_path,
        "-m",
        "pytest",
        "-p",
        "no:cacheprovider",
        *some,
        PYTEST_DISABLE_PLUGIN_AUTOLOAD="1",
    )
    assert "2 passed" in output


def test_registering_a_taken_name_warns_and_keeps_the_first():
    @gf.baseline()
    def weibull(x):
        return x / (1 + x)

    with pytest.warns(gf.PluginWarning, match="weibull of this program was left out"):
        gf.register(weibull)
    assert gf.family("weibull").parameters == ("shape", "scale")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a plugin called guest with these hooks, for a new registry in this process."""

    def install(body="", **hooks):
        source = f"import genfam as gf\nfrom genfam.tables import Table\n{body}\n"
        for name, result in hooks.items():
            arguments = "paper" if name == "reproduce" else ""
            source += f"@gf.hookimpl\ndef genfam_{name}({arguments}):\n    return {result}\n"
        _install(tmp_path, "guest", source)
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setattr(plugins, "_shared", [])

    yield install
    sys.modules.pop("guest", None)


@pytest.mark.parametrize(
    "hooks",
    [
        {"baselines": "[gf.family('weibull').named('KIFW')]"},
        {"models": "[gf.family('weibull').named('KIFW')]"},
        {"models": "[gf.family('weibull').named('guest.KIFW')]"},
    ],
)
def test_our_models_keep_their_short_names(install, hooks):
    install(**hooks)
    with pytest.warns(gf.PluginWarning, match="Name clash.*KIFW of guest") as caught:
        assert str(gf.family("KIFW")) == "alabbasi.KIFW"
    assert len(caught) == 1


def test_a_generator_does_not_hide_our_baseline(install):
    install("@gf.generator()\ndef weibull(G):\n    return G**2", generators="[weibull]")
    with pytest.warns(gf.PluginWarning, match="generator weibull of guest"):
        found = plugins.registry().find("weibull", "generator", "baseline", "model")
    assert found.parameters == ("shape", "scale")


@pytest.mark.filterwarnings("ignore::genfam.FitWarning")
def test_a_baseline_that_is_no_cdf_does_not_end_a_search(install):
    install("@gf.baseline()\ndef high(x):\n    return 1 + x / (1 + x)", baselines="[high]")
    found = gf.search([1, 2, 6], 1, generators="inverse", max_params=1)
    assert "from 0 to 1" in found.failures["high"]
    assert found.skipped["inverse(high)"].kind == "impossible"
    fits = {str(fit.family): fit for fit in found}
    assert fits["exponential"].params["scale"] == pytest.approx(3)


@pytest.mark.filterwarnings("always::genfam.PluginWarning")
@pytest.mark.parametrize(
    "hooks",
    [
        {"reproduce": "1 / 0"},
        {"reproduce": "[3]"},
        {"reproduce": "[Table(['a', 'b'], [[1]])]"},
        {"papers": "[3]"},
        {"papers": "'mine'"},
    ],
)
def test_a_bad_hook_does_not_end_a_reproduction(install, run, hooks):
    install(**hooks)
    out, err = run("reproduce", "alabbasi", "--tables", "--tests")
    assert "alabbasi" in out
    assert err.count("Warning: The plugin guest_point from guest") == 1


@pytest.mark.filterwarnings("always::genfam.PluginWarning")
def test_a_paper_whose_plugin_fails_is_an_error(install, run):
    install(papers="['mine']", reproduce="1 / 0")
    assert "ZeroDivisionError" in run("reproduce", "mine", code=2).err
    assert run("reproduce", "alabbasi", "--tables").out == "alabbasi has no tables.\n"


@pytest.mark.filterwarnings("always::genfam.PluginWarning")
def test_a_bad_default_does_not_end_a_comparison(install, run, monkeypatch):
    install(defaults="['wiebull', 'exponential', 'beta(']")
    monkeypatch.setenv("GENFAM_DISABLE_PLUGINS", "papers")
    out, err = run("compare", "ball_bearings", "--json")
    assert [row["family"] for row in json.loads(out)] == ["exponential"]
    assert err.count("Warning: The plugin guest_point from guest") == 1


def test_commands_say_when_the_papers_are_switched_off(run, monkeypatch):
    monkeypatch.setattr(plugins, "_shared", [])
    monkeypatch.setenv("GENFAM_DISABLE_PLUGINS", "papers")
    assert "GENFAM_DISABLE_PLUGINS switches off papers" in run("reproduce", code=2).err
    err = run("compare", "ball_bearings", code=2).err
    assert "switches off papers" in err
    assert "--model" in err
