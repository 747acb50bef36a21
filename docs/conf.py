"""Settings of the manual's site, which `make docs` builds with Sphinx."""

import ssaref

project = "ssaref"
release = ssaref.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # Copies MathJax into the site, so formulas need no network.
]
templates_path = ["_templates"]
exclude_patterns = ["_templates", "examples"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4  # The anchors that Markdown viewers make, so one link serves both.

# Each module's page holds what its __all__ names.
autosummary_ignore_module_all = False
autodoc_default_options = {"members": True, "special-members": "__call__, __getitem__"}
autodoc_typehints = "none"  # The docstrings give the types in words.
autodoc_preserve_defaults = True
napoleon_google_docstring = False
# Types stay plain text. Else a word in one, such as "shape", is taken for a link.
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
default_role = "py:obj"  # `decompose` in a docstring becomes a link.
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"ssaref {release}"
html_show_copyright = False

# Users never call these constructors, so their arguments are left out.
RESULTS = {
    *("Accuracy", "Band", "ChangePoint", "Decomposition", "Esprit", "HMatrix", "Info", "Parts"),
    *("Recurrence", "Table", "Bidiagonalization", "Failure", "LawResult", "Report"),
}


def hide_constructor(app, what, name, obj, options, signature, returns):
    return ("", None) if what == "class" and obj.__name__ in RESULTS else None


def setup(app):
    app.connect("autodoc-process-signature", hide_constructor)
