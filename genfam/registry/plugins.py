"""Finding plugins, and looking them up by name."""

from __future__ import annotations

import contextlib
import importlib.metadata
import os
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import attrs
import pluggy

from genfam.api.family import Family
from genfam.api.generator import Generator
from genfam.data.sample import Dataset
from genfam.errors import FamilyError, PluginWarning, listing, suggestion, warn
from genfam.model.model import checked_on_use
from genfam.registry import hook_calls, hooks
from genfam.tables import Table

DISABLE = "GENFAM_DISABLE_PLUGINS"
"""The environment variable that lists entry points or packages to leave out."""
KINDS: dict[str, type] = {
    "baseline": Family,
    "generator": Generator,
    "model": Family,
    "dataset": Dataset,
}
_RETURNS: dict[str, tuple[type, ...]] = {
    **{f"genfam_{kind}s": (cls,) for kind, cls in KINDS.items()},
    "genfam_defaults": (str, Family),
    "genfam_papers": (str,),
    "genfam_reproduce": (Table,),
}


@attrs.frozen
class Entry:
    """One registered thing, and the package that it came from."""

    name: str
    kind: str
    value: Any
    package: str

    @property
    def short_name(self) -> str | None:
        """A model's name without its paper."""
        return self.name.partition(".")[2] if self.kind == "model" else None


@attrs.frozen
class _Origin:
    """The entry point that a plugin came through."""

    name: str
    package: str

    def blame(self, outcome: str, error: BaseException) -> None:
        reason = f"{type(error).__name__}: {error}".rstrip(".")
        warn(
            f"The plugin {self.name} from {self.package} {outcome}: {reason}"
            f"{'' if reason.endswith('?') else '.'} "
            f"Repair or uninstall it, or set {DISABLE}={self.name}.",
            PluginWarning,
        )


def _is_fault(error: BaseException) -> bool:
    """Whether a plugin is to blame for what was raised while it ran."""
    return isinstance(error, Exception | SystemExit) and not isinstance(error, PluginWarning)


def disabled_hint() -> str:
    """A sentence on the plugins that are switched off, if any are."""
    names = os.environ.get(DISABLE, "").strip()
    return f" {DISABLE} switches off {names}." if names else ""


def _entry(kind: str, value: Any, package: str) -> Entry:
    if not isinstance(value, KINDS[kind]):
        raise TypeError(f"{value!r:.60} is not a {KINDS[kind].__name__}")
    name = value.name if isinstance(value, Dataset) else str(value)
    if not isinstance(value, Dataset) and set(name) & set("(@"):
        raise TypeError(
            f"{name} needs a name of its own: call .named(...) on a family, or decorate a formula"
        )
    return Entry(name, kind, value, package)


def _flattened(hook: str, results: Any) -> list[Any]:
    """The values in the lists that a hook's implementations returned, all checked."""
    if not isinstance(results, list | tuple):
        raise TypeError(f"a wrapper of {hook} must return a list of lists")
    if any(isinstance(result, str) or not isinstance(result, Iterable) for result in results):
        raise TypeError(f"{hook} must return a list")
    values = [value for result in results for value in result]
    for value in values:
        if not isinstance(value, _RETURNS[hook]):
            raise TypeError(
                f"{hook} returned {value!r:.60}, which is not a {_RETURNS[hook][0].__name__}"
            )
    return values


def _normal(name: str) -> str:
    return name.strip().lower().replace("-", "_")


def _package(point: importlib.metadata.EntryPoint) -> str:
    return (point.dist and point.dist.name) or point.name


def _module(point: importlib.metadata.EntryPoint) -> str:
    return point.value.partition(":")[0].partition("[")[0].strip()


def _entry_points() -> tuple[list[importlib.metadata.EntryPoint], dict[str, Exception]]:
    """Those of our group, and the error of each package whose list of them cannot be read."""
    with contextlib.suppress(Exception):
        return list(importlib.metadata.entry_points(group=hooks.PROJECT)), {}
    # One damaged file fails that call, whoever's it is. So read the packages one at a time.
    points: dict[str, list[importlib.metadata.EntryPoint]] = {}
    unreadable = {}
    for package in importlib.metadata.distributions():
        try:
            if ours := list(package.entry_points.select(group=hooks.PROJECT)):
                points.setdefault(_normal(package.name), ours)  # the first on the path counts
        except Exception as error:
            with contextlib.suppress(Exception):  # Only a plugin of ours is worth a warning.
                if f"[{hooks.PROJECT}]" in (package.read_text("entry_points.txt") or ""):
                    unreadable[package.name] = error
    return [point for ours in points.values() for point in ours], unreadable


def _is_importing(point: importlib.metadata.EntryPoint) -> bool:
    """Whether a plugin is half imported, in any thread, so that its hooks may not be there yet."""
    module = _module(point)
    running = {
        str(frame.f_globals.get("__name__"))
        for top in sys._current_frames().values()
        for frame, _ in traceback.walk_stack(top)
        if frame.f_code.co_name == "<module>"
    }
    if module in sys.modules:
        return module in running
    return module.partition(".")[0] in {name.partition(".")[0] for name in running}


_loading = threading.RLock()


class Registry:
    """The known plugins. One that fails is named in one warning and leaves nothing behind."""

    def __init__(self) -> None:
        self.manager = pluggy.PluginManager(hooks.PROJECT)
        self.manager.add_hookspecs(hooks)
        self._entries: dict[tuple[str, str], Entry] = {}
        self._waiting: list[importlib.metadata.EntryPoint] = []
        self._depth = 0
        self._origins: list[tuple[object, _Origin]] = []
        self._papers: dict[_Origin, list[str]] = {}
        self._blamed: set[tuple[_Origin, str]] = set()
        self._offered: list[dict[str, list[Any]]] = []
        """What each plugin returned when it was loaded, by hook."""
        self._unwrapped: list[tuple[object, _Origin]] = []
        """The plugins whose wrappers have not yet been shown that."""

    def load_entry_points(self) -> None:
        """Load the installed plugins, one at a time. Our own go first, so they keep their names."""
        disabled = set(map(_normal, os.environ.get(DISABLE, "").split(",")))
        points, unreadable = _entry_points()
        points.sort(key=lambda p: (_package(p) != hooks.PROJECT, _package(p), p.name))
        self._waiting += [
            point
            for point in points
            if disabled.isdisjoint(map(_normal, (_package(point), point.name, _module(point))))
        ]
        self.load_waiting()
        for package, error in unreadable.items():
            if _normal(package) not in disabled:
                _Origin(package, package).blame("has an unreadable entry_points.txt", error)

    def load_waiting(self, enough: Callable[[], bool] = lambda: True) -> None:
        """Load the plugins that wait.

        While a plugin is being imported, by us or by the user, others are loaded only until
        there is `enough` for it. One that fails then may only need the first, so it waits on.
        """
        with _loading:
            nested = self._depth > 0 or any(map(_is_importing, self._waiting))
            for point in list(self._waiting):
                if nested and enough():
                    break
                if point in self._waiting and not _is_importing(point):
                    self._load(point, patient=nested)
            while self._unwrapped and not (nested or self._waiting):
                self._add_from_wrappers(*self._unwrapped.pop(0))

    def _load(self, point: importlib.metadata.EntryPoint, patient: bool) -> None:
        place = self._waiting.index(point)
        del self._waiting[place]
        self._depth += 1
        origin = _Origin(point.name, _package(point))
        try:
            with checked_on_use():
                self._add_plugin(point.load(), origin)
        except PluginWarning:
            raise
        except BaseException as error:
            if patient or not _is_fault(error):
                self._waiting.insert(place, point)
            if not _is_fault(error):
                raise
            if not patient:
                origin.blame("was left out", error)
        finally:
            self._depth -= 1

    def _add_plugin(self, plugin: object, origin: _Origin) -> None:
        """Take in all that a module's hooks return, or raise and take in nothing."""
        if self.manager.is_registered(plugin):
            return
        try:
            self.manager.register(plugin, f"{origin.package}:{id(plugin)}")
            lists = [
                name
                for name in self._hooks_of(plugin)
                if not getattr(self.manager.hook, name).spec.argnames
            ]
            returned = {name: self._returned(plugin, name) for name in lists}
            entries = [
                _entry(kind, value, origin.package)
                for kind in KINDS
                for value in returned.get(f"genfam_{kind}s", ())
            ]
        except BaseException:
            if self.manager.is_registered(plugin):
                self.manager.unregister(plugin)
            raise
        self._origins.append((plugin, origin))
        self._papers[origin] = returned.get("genfam_papers", [])
        self._offered.append(returned)
        self._unwrapped.append((plugin, origin))
        self.add(entries)

    def _add_from_wrappers(self, plugin: object, origin: _Origin) -> None:
        """Show a plugin's wrappers what all have registered. They may add to it, and no more."""
        for kind, hook in [*((kind, f"genfam_{kind}s") for kind in KINDS), ("", "genfam_papers")]:
            for wrapper in self._implementations(plugin, hook, wrappers=True):
                results = [offered[hook] for offered in self._offered if offered.get(hook)]
                before = [value for result in results for value in result]
                with self._isolated(origin, hook, ()):
                    after = _flattened(hook, hook_calls.call_wrapper(wrapper, {}, results))
                    if any(value not in after for value in before):
                        raise TypeError("a wrapper cannot remove what a plugin has registered")
                    added = [value for value in after if value not in before]
                    if kind:
                        self.add([_entry(kind, value, origin.package) for value in added])
                    self._offered.append({hook: added})

    def _implementations(
        self, plugin: object, hook: str, *, wrappers: bool
    ) -> list[pluggy.HookImpl]:
        return [
            found
            for found in reversed(getattr(self.manager.hook, hook).get_hookimpls())
            if found.plugin is plugin and hook_calls.is_wrapper(found) == wrappers
        ]

    def _hooks_of(self, plugin: object) -> list[str]:
        known = [name for name in dir(hooks) if name.startswith("genfam_")]
        callers = self.manager.get_hookcallers(plugin) or []
        names = [caller.name for caller in callers if caller.name in known]
        for caller in callers:
            # An optional hook may be one of a later genfam, and is passed over.
            if caller.name not in known and any(
                found.plugin is plugin and not found.optionalhook
                for found in caller.get_hookimpls()
            ):
                raise TypeError(f"there is no hook {caller.name}.{suggestion(caller.name, known)}")
        for name in known:
            if name not in names and callable(getattr(plugin, name, None)):
                raise TypeError(f"{name} lacks the @genfam.hookimpl decorator")
        if not callers:
            raise TypeError(f"it has none of the hooks {listing(known)}")
        return names

    def _returned(self, plugin: object, hook: str, **arguments: Any) -> list[Any]:
        """What one plugin's hook gives, apart from its wrappers."""
        plain = self._implementations(plugin, hook, wrappers=False)
        results = [hook_calls.call(implementation, arguments) for implementation in plain]
        if arguments:  # A plugin that is asked about another's paper need not answer.
            results = [result for result in results if result is not None]
        return _flattened(hook, results)

    def ask(
        self,
        hook: str,
        check: Callable[[Any], object] = lambda _: None,
        passing: tuple[type[BaseException], ...] = (),
        **arguments: Any,
    ) -> list[Any]:
        """What all plugins give for a hook, less any value at which `check` raises.

        A plugin that fails is named in one warning. Errors in `passing` are no plugin's fault.
        """
        self.load_waiting(lambda: False)

        def accepted(values: list[Any], origin: _Origin) -> list[Any]:
            kept = []
            for value in values:
                with self._isolated(origin, hook, passing):
                    check(value)
                    kept.append(value)
            return kept

        plugins = [pair for pair in self._origins if hook in self._hooks_of(pair[0])]
        results = []
        for plugin, origin in plugins:
            with self._isolated(origin, hook, passing):
                if values := accepted(self._returned(plugin, hook, **arguments), origin):
                    results.append(values)
        for plugin, origin in plugins:
            for wrapper in self._implementations(plugin, hook, wrappers=True):
                with self._isolated(origin, hook, passing):
                    changed = hook_calls.call_wrapper(wrapper, arguments, results)
                    results = [accepted(_flattened(hook, changed), origin)]
        return [value for result in results for value in result]

    @contextlib.contextmanager
    def _isolated(
        self, origin: _Origin, hook: str, passing: tuple[type[BaseException], ...]
    ) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if isinstance(error, passing) or not _is_fault(error):
                raise
            if (origin, hook) not in self._blamed:
                self._blamed.add((origin, hook))
                origin.blame(f"failed in {hook}", error)

    def lost_papers(self) -> set[str]:
        """The papers of the plugins that have failed to reproduce."""
        return {
            paper
            for origin, papers in self._papers.items()
            if (origin, "genfam_reproduce") in self._blamed
            for paper in papers
        }

    def _shortened(self, name: str) -> list[Entry]:
        return [entry for entry in self._entries.values() if entry.short_name == name]

    def add(self, entries: Iterable[Entry], *, replace: bool = False) -> None:
        """Register entries. A taken name keeps its meaning, with a warning; a short one too."""
        clashes = []
        for entry in entries:
            kinds = ("baseline", "model") if KINDS[entry.kind] is Family else (entry.kind,)
            taken = next(
                (e for kind in kinds if (e := self._entries.get((kind, entry.name)))), None
            )
            if not (taken or replace) and "model" in kinds:
                taken = next(iter(self._shortened(entry.name)), None)
            if taken and not replace:
                if taken.value != entry.value:
                    clashes.append(
                        f"the {entry.kind} {entry.name} of {entry.package} was left out, since "
                        f"{taken.package} has that name"
                        + ("" if taken.name == entry.name else f", as short for {taken.name}")
                    )
                continue
            if taken:
                del self._entries[taken.kind, taken.name]
            self._entries[entry.kind, entry.name] = entry
        if clashes:
            warn(
                f"Name clash: {'; '.join(clashes)}. Rename one, or switch one off with {DISABLE}.",
                PluginWarning,
            )

    def entries(self, *kinds: str) -> list[Entry]:
        """Those of these kinds, in the order in which they came."""
        self.load_waiting(lambda: False)
        return [entry for kind in kinds for entry in self._entries.values() if entry.kind == kind]

    def has(self, name: str, kind: str) -> bool:
        """Whether exactly this name is registered as that kind."""
        return (kind, name) in self._entries

    def find(self, name: str, *kinds: str) -> Any:
        """The thing of that name. A model's name may lack its paper, where that is unique."""
        self.load_waiting(lambda: any(self.has(name, kind) for kind in kinds))
        exact = [self._entries[kind, name] for kind in kinds if self.has(name, kind)]
        if exact and (len(kinds) == 1 or exact[0].package == hooks.PROJECT):
            return exact[0].value
        meanings = exact
        if not any(KINDS[e.kind] is Family for e in exact):
            meanings = exact + [e for e in self.entries(*kinds) if e.short_name == name]
        ours = [e for e in meanings if e.package == hooks.PROJECT]
        if len(ours) == 1 and len(meanings) > 1:
            rivals = (f"the {e.kind} {e.name} of {e.package}" for e in meanings if e is not ours[0])
            warn(
                f"Name clash: {name} is taken as genfam's {ours[0].kind} {ours[0].name}, and not "
                f"as {listing(rivals)}.",
                PluginWarning,
            )
            return ours[0].value
        if exact:
            return exact[0].value
        if len(meanings) == 1:
            return meanings[0].value
        if meanings:
            raise FamilyError(
                f"{name!r} has {len(meanings)} meanings: {listing(e.name for e in meanings)}. "
                "Write one in full."
            )
        entries = self.entries(*kinds)
        hint = suggestion(name, [e.name for e in entries]) or suggestion(
            name, [e.name.partition(".")[2] for e in entries]
        )
        if other := next((kind for kind in KINDS if self.has(name, kind)), None):
            hint = f" It is a {other}." + (
                f" Apply it to a family: {name}(...)." if other == "generator" else ""
            )
        raise FamilyError(
            f"No {' or '.join(kinds)} is named "
            f"{name!r}.{hint or ' `genfam list` shows what is installed.'}"
        )


_shared: list[Registry] = []


def registry() -> Registry:
    """The registry of the installed plugins, loaded on first use.

    A plugin may itself ask for it while it is imported, and then sees the others.
    """
    with _loading:
        if not _shared:
            _shared.append(Registry())
            _shared[0].load_entry_points()
        _shared[0].load_waiting()
        return _shared[0]


def register(*plugins: Family | Generator, replace: bool = False) -> None:
    """Make baselines, named models or generators known by name, for this process only.

    They work without it; this lets `genfam.family`, `search` and `load` find them.

    Parameters
    ----------
    *plugins
        Decorated formulas, or families that `Family.named` has named.
    replace
        Whether one may take the place of a plugin that has its name.

    Examples
    --------
    >>> import genfam as gf
    >>> gf.register(gf.family("weibull(shape=3)").named("cubic_wear"))  # doctest: +SKIP
    >>> gf.family("exponentiated(cubic_wear)").parameters  # doctest: +SKIP
    ('scale', 'a')
    """
    entries = []
    for plugin in plugins:
        kind = (
            "generator"
            if isinstance(plugin, Generator)
            else "model"
            if "." in str(plugin)
            else "baseline"
        )
        try:
            entries.append(_entry(kind, plugin, "this program"))
        except TypeError:
            raise FamilyError(
                f"Only a decorated formula or a named family can be registered; got {plugin!r}."
            ) from None
    registry().add(entries, replace=replace)


def attribute(module: str, kind: str, name: str) -> Any:
    """A registered thing, as the attribute of a module."""
    try:
        if name.startswith("__"):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return registry().find(name, kind)
    except FamilyError as error:
        raise AttributeError(str(error)) from None
