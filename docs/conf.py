"""Sphinx settings: ``sphinx-build -W docs docs/_build``."""

import qrskit

project = "qrskit"
author = "The qrskit developers"
release = qrskit.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme = "furo"
html_show_copyright = False

default_role = "py:obj"
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_default_options = {
    "members": True,
    "imported-members": True,
    # scikit-learn supplies these, and their descriptions link into its own manual.
    "exclude-members": "set_fit_request,set_score_request,set_output",
    # The methods that all stages share are described once, in pipelines.md.
    "inherited-members": "BaseEstimator,_MetadataRequester,Stage,BeatStage,tuple",
}
napoleon_use_ivar = True
