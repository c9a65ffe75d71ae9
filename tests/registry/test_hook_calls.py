"""What pluggy lets a plugin declare, and what other packages leave on the path."""

import types

import pytest

import genfam as gf
from genfam.baselines import exponential, weibull
from genfam.registry.plugins import Registry, _Origin
from genfam.tables import Table


def registry_of(*plugins):
    """A registry of plugins that each have the given functions."""
    found = Registry()
    for i, functions in enumerate(plugins):
        module = types.ModuleType(f"plugin{i}")
        vars(module).update({function.__name__: function for function in functions})
        found._add_plugin(module, _Origin(module.__name__, module.__name__))
    found.load_waiting()
    return found


@gf.hookimpl
def genfam_defaults():
    return ["weibull", "gamma"]


@gf.hookimpl
def genfam_baselines():
    return [weibull]


def test_arguments_with_defaults_are_passed():
    @gf.hookimpl
    def genfam_reproduce(paper, part="fits", other=1, *, replicates=None):
        return [Table(["given"], [[paper], [part], [other], [replicates]])]

    arguments = {"paper": "mine", "part": "tests", "executor": None, "replicates": 7}
    [table] = registry_of([genfam_reproduce]).ask("genfam_reproduce", **arguments)
    assert table.rows == [["mine"], ["tests"], [1], [7]]


def test_an_optional_hook_is_passed_over():
    @gf.hookimpl(optionalhook=True)
    def genfam_of_the_future(anything):
        raise AssertionError

    found = registry_of([genfam_of_the_future], [genfam_of_the_future, genfam_baselines])
    assert found.find("weibull", "baseline") == weibull


def test_wrappers_of_both_kinds_see_the_others_results():
    @gf.hookimpl(wrapper=True, specname="genfam_defaults")
    def genfam_without_gamma():
        return [[name for name in names if name != "gamma"] for names in (yield)]

    @gf.hookimpl(hookwrapper=True, specname="genfam_defaults")
    def genfam_with_inverses():
        outcome = yield
        results = outcome.get_result()
        outcome.force_result([*results, [f"inverse({name})" for name in results[0]]])

    found = registry_of([genfam_without_gamma], [genfam_defaults], [genfam_with_inverses])
    assert found.ask("genfam_defaults") == ["weibull", "inverse(weibull)"]


def test_a_wrapper_that_fails_costs_no_other_result():
    @gf.hookimpl(wrapper=True, specname="genfam_defaults")
    def genfam_broken():
        (yield)[0].clear()
        raise RuntimeError("broken")

    found = registry_of([genfam_broken], [genfam_defaults])
    with pytest.warns(gf.PluginWarning, match="plugin0 .* failed in genfam_defaults"):
        assert found.ask("genfam_defaults") == ["weibull", "gamma"]


def test_a_wrapper_may_add_names_and_not_remove_them():
    seen = []

    @gf.hookimpl(wrapper=True, specname="genfam_baselines")
    def genfam_adding():
        seen.extend((yield))
        return [*seen, [exponential]]

    @gf.hookimpl(wrapper=True, specname="genfam_baselines")
    def genfam_removing():
        yield
        return []

    with pytest.warns(gf.PluginWarning, match="plugin2 .* cannot remove"):
        found = registry_of([genfam_adding], [genfam_baselines], [genfam_removing])
    assert seen == [[weibull]]
    assert [entry.value for entry in found.entries("baseline")] == [weibull, exponential]


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(entry_points):
        info = tmp_path / "damaged-1.dist-info"
        info.mkdir()
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: damaged\nVersion: 1\n")
        (info / "entry_points.txt").write_bytes(entry_points)
        monkeypatch.syspath_prepend(tmp_path)

    return install


@pytest.mark.parametrize("content", [b"[console_scripts]\nno equals sign\n", b"\xff\xfe["])
def test_another_packages_damaged_entry_points_do_no_harm(install, content):
    install(content)
    found = Registry()
    found.load_entry_points()
    assert found.find("weibull", "baseline") == weibull


def test_a_plugins_damaged_entry_points_are_named(install):
    install(b"[genfam]\nno equals sign\n")
    found = Registry()
    with pytest.warns(gf.PluginWarning, match="damaged has an unreadable entry_points.txt"):
        found.load_entry_points()
    assert found.find("weibull", "baseline") == weibull
