"""How Sphinx builds the manual. The pages are plain Markdown; what only a site can show is added here."""

import contextlib
import inspect
import io
import os
import pkgutil
import re
import shutil

import emdlab
from emdlab.cli import COMMANDS, main

project = "emdlab"
release = version = emdlab.__version__
copyright = "the emdlab contributors, under the MIT licence"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
autosummary_generate = False
myst_heading_anchors = 4
default_role = "py:obj"
highlight_language = "none"
autodoc_typehints = "none"  # Each docstring gives its types in words.
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"emdlab {release}"
html_show_sourcelink = False


def with_contents(text: str) -> str:
    """Each section of the index that lists pages becomes a part of the site's side bar."""
    for title, body in re.findall(r"^## ([^\n]+)\n(.*?)(?=^## |\Z)", text, re.M | re.S):
        pages = "\n".join(re.findall(r"^\| \[[^]]+\]\(([\w/-]+)\.md\)", body, re.M))
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{pages}\n```\n" * bool(pages)
    return text


def with_docstrings(text: str) -> str:
    """Each list of names in the reference becomes a table of links, with a page for every docstring."""

    def summary(found: re.Match[str]) -> str:
        names = "".join(f"   {name}\n" for name in re.findall(r"`([\w.]+)`", found[0]))
        return f"```{{eval-rst}}\n.. autosummary::\n   :nosignatures:\n\n{names}```\n"

    text = re.sub(r"(?:^- `emdlab[\w.]+`\n)+", summary, text, flags=re.M)
    return text + "\n```{toctree}\n:hidden:\n:glob:\n\napi/*\n```\n"


def with_flags(text: str) -> str:
    """Each command's own help, so that the list of flags cannot fall behind."""
    os.environ["COLUMNS"] = "88"
    for command in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
            main([command, "--help"])
        text += f"\n## emdlab {command}\n\n```text\n{printed.getvalue()}```\n"
    return text


def with_scripts(text: str) -> str:
    """Each script of the gallery in full, below the link to it."""
    return re.sub(
        r"^Script: \[.*\]\((\w+\.py)\)\n",
        r"\g<0>\n```{literalinclude} \1\n:language: python\n```\n",
        text,
        flags=re.M,
    )


ADDITIONS = {
    "index": with_contents,
    "reference": with_docstrings,
    "commands": with_flags,
    "examples/index": with_scripts,
}


def add_to_page(app, name, source):
    if name in ADDITIONS:
        source[0] = ADDITIONS[name](source[0])


def write_api_pages(app):
    """A page under api/ for each name that the reference lists."""
    folder = app.srcdir / "api"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name in re.findall(r"^- `(emdlab[\w.]+)`$", (app.srcdir / "reference.md").read_text("utf-8"), re.M):
        documented = pkgutil.resolve_name(name)
        if inspect.isclass(documented):
            has_our_base = documented.__base__.__module__.startswith("emdlab")
            inherited = "   :inherited-members:\n" * has_our_base
            directive = f"autoclass:: {name}\n   :members:\n{inherited}"
        elif inspect.ismodule(documented):
            directive = f"automodule:: {name}\n   :members:\n"
        else:
            directive = f"autofunction:: {name}\n"
        (folder / f"{name}.rst").write_text(f"{name}\n{'=' * len(name)}\n\n.. {directive}", "utf-8")


def setup(app):
    app.connect("builder-inited", write_api_pages)
    app.connect("source-read", add_to_page)
