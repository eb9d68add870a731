"""Settings of the site. Its source folder is the repository, so the pages' links work on a repository page too."""

import sys
from pathlib import Path

import rands_fast

sys.path.insert(0, str(Path(__file__).parent))

project, release, author = "rands-fast", rands_fast.__version__, "The rands-fast maintainers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click", "api_pages"]
root_doc = "docs/index"
include_patterns = ["CONTRIBUTING.md", "docs/*.md", "docs/*/*.md", "docs/*/*/*.md", "docs/*/*.rst", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "tests"]

myst_heading_anchors = 3
nb_execution_mode = "off"
nb_merge_streams = True
smartquotes = False  # it would turn --flag into a dash
default_role = "code"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"rands-fast {release}"
html_show_copyright = html_copy_source = False
html_static_path = ["static"]
html_css_files = ["site.css"]
