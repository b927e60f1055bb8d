"""Sphinx in a process of its own: python -m relkit.runner.site SOURCE SITE.

It reads the pages that are there, prints an empty line, and waits for a line on its input: "write" to finish the
site, or anything else to read again. So it does most of its work while the notebooks are still running.
"""

import gc
import os
import sys
from contextlib import suppress
from pathlib import Path

import relkit.runner.jupyter  # noqa: F401

CONFIGURATION = {
    "project": "relkit",
    "html_title": "relkit",
    "extensions": ["myst_nb", "sphinx.ext.mathjax", "sphinx.ext.autodoc", "sphinx.ext.napoleon"],
    "myst_enable_extensions": ["dollarmath", "amsmath"],
    "myst_dmath_double_inline": True,
    "myst_heading_anchors": 3,
    "nb_execution_mode": "off",
    "nb_render_markdown_format": "myst",
    "nb_code_prompt_show": "Show the code",
    "nb_code_prompt_hide": "Hide the code",
    "autodoc_default_options": {"members": True, "member-order": "bysource"},
    "autodoc_typehints": "none",
    "default_role": "py:obj",
    "napoleon_google_docstring": False,
    "napoleon_use_ivar": True,
    "napoleon_use_rtype": False,
    "python_use_unqualified_type_names": True,
    "toc_object_entries_show_parents": "hide",
    "smartquotes": False,
    "mathjax_path": "tex-svg-full.js",
    "html_theme": "sphinx_book_theme",
    "html_static_path": ["_static"],
    "html_css_files": ["relkit.css"],
    "html_copy_source": False,
    "html_show_search_summary": False,  # a browser would not fetch the excerpts from files
    "html_use_index": False,
    "html_domain_indices": False,
    "html_show_copyright": False,
    "html_context": {"default_mode": "light"},
    "html_theme_options": {
        "use_download_button": False,
        "footer_content_items": [],
        "home_page_in_toc": True,
        "navbar_persistent": [],
    },
}


def _skip_tuple_fields(app: object, what: str, name: str, member: object, skip: bool, options: object) -> bool | None:
    """A named tuple's docstring describes its fields, whose own text is "Alias for field number 0"."""
    return True if (member.__doc__ or "").startswith("Alias for field") else None


def main(source: str, site: str) -> int:
    gc.disable()  # the process is short, and collecting its large trees costs a fifth of its time
    from sphinx.application import Sphinx
    from sphinx.util.console import nocolor
    from sphinx.util.docutils import docutils_namespace, patch_docutils

    Path(source, "conf.py").write_text("".join(f"{name} = {value!r}\n" for name, value in CONFIGURATION.items()))
    nocolor()
    with patch_docutils(source), docutils_namespace():
        app = Sphinx(source, source, site, f"{site}-cache", "html", status=None)
        app.connect("autodoc-skip-member", _skip_tuple_fields)
        while True:
            app.builder.read()
            with suppress(BrokenPipeError):  # relkit was killed, so no line will come
                print(flush=True)
            if not (order := sys.stdin.readline()):
                return 0
            if order.strip() == "write":
                break
        app.env.reread_always.add("index")
        app.build(force_all=True)
    return app.statuscode


if __name__ == "__main__":
    os._exit(main(*sys.argv[1:]))  # freeing the trees would take another half second
