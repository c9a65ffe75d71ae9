"""Sphinx's settings for the site, which `tox -e site` builds.

The pages are plain Markdown, so that they read well in the repository. What only the site needs is
added here: the README as its front page, the navigation, and the reference.
"""

import inspect
import re
import shutil
from pathlib import Path

import genfam

DOCS = Path(__file__).parent
IN_THE_CATALOGUE = (genfam.baselines, genfam.generators)

project = html_title = "genfam"
release = genfam.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = html_copy_source = False
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "signature"
autodoc_preserve_defaults = True
autosummary_generate = False
napoleon_google_docstring = napoleon_use_rtype = False
napoleon_use_ivar = True
python_maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"


def toctree(pages):
    return "\n```{toctree}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"


def front_page():
    """The README. Its tables give the order of the pages, and any that they omit come last."""
    text = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| \[.*?\]\(docs/([\w-]+)\.md\)", text, flags=re.MULTILINE)
    others = sorted(page.stem for page in DOCS.glob("*.md") if page.stem != "index")
    text = text.replace("](docs/", "](").replace("](LICENSE)", "](../LICENSE)")
    return text + toctree(dict.fromkeys(listed + others))


def public(module):
    """The module and each public module in it, with the other names in its `__all__`."""
    members = {name: getattr(module, name) for name in module.__all__}
    yield module, {name: value for name, value in members.items() if not inspect.ismodule(value)}
    for value in members.values():
        if inspect.ismodule(value) and value not in IN_THE_CATALOGUE:
            yield from public(value)


def entry(name, value):
    if not inspect.isclass(value):
        kind = "function" if inspect.isroutine(value) else "data"
        return f".. auto{kind}:: {name}\n"
    return (
        f".. autoclass:: {name}\n   :members:\n   :special-members: __call__\n"
        "   :inherited-members: object, BaseException, str, tuple, dict\n"
    )


def write_reference(app):
    """A page for each module, and one for each class that has methods of its own to describe."""
    folder = DOCS / "api"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()

    def write(title, *parts):
        text = "\n".join([f"{title}\n{'=' * len(title)}\n", *parts])
        (folder / f"{title}.rst").write_text(text, encoding="utf-8")

    for module, members in public(genfam):
        path = module.__name__
        pages, entries = [], []
        for name, value in members.items():
            if inspect.isclass(value) and not issubclass(value, Exception):
                write(f"{path}.{name}", f".. currentmodule:: {path}\n", entry(name, value))
                pages.append(f"   {path}.{name}\n")
            else:
                entries.append(entry(name, value))
        summary = ".. autosummary::\n   :nosignatures:\n\n" + "".join(f"   {n}\n" for n in members)
        hidden = ".. toctree::\n   :hidden:\n\n" + "".join(pages)
        write(path, f".. automodule:: {path}\n", summary, hidden, *entries)


def complete(app, page, source):
    source[0] = source[0].replace("](../README.md", "](index.md")
    if page == "index":
        source[0] = front_page()
    elif page == "reference":
        modules = [module.__name__ for module, _ in public(genfam)]
        links = "".join(f"- [{name}](api/{name}.rst)\n" for name in modules)
        source[0] += "\n## Modules\n\n" + links + toctree(f"api/{name}" for name in modules)


def swap_in_attributes(old, new):
    def swap(app, what, name, value, options, lines):
        if what in ("attribute", "property", "data"):
            lines[:] = [line.replace(old, new) for line in lines]

    return swap


def shorten_arrays(app, what, name, value, options, *signature):
    """Put back the names of NumPy's aliases, which autodoc spells out over several lines."""

    def shorten(text):
        text = re.sub(r"[~\w.]*Buffer \|.*?Sequence\[complex \| bytes \| str\]", "ArrayLike", text)
        return re.sub(r"ndarray\[tuple\[.*?\], [~\w.]*dtype\[.*?\]\]", "ndarray", text)

    return tuple(text and shorten(text) for text in signature)


def setup(app):
    app.connect("autodoc-process-signature", shorten_arrays)
    # Napoleon, at priority 500, would take an attribute's words before a colon for its type.
    app.connect("autodoc-process-docstring", swap_in_attributes(":", "\N{RATIO}"), priority=400)
    app.connect("autodoc-process-docstring", swap_in_attributes("\N{RATIO}", ":"), priority=600)
    app.connect("builder-inited", write_reference)
    app.connect("source-read", complete)
