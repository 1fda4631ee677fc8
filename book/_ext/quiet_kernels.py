"""Stop harmless chatter on stderr, since anything there fails the build."""

import importlib
import os
from typing import Any

from sphinx.application import Sphinx


def setup(app: Sphinx) -> dict[str, Any]:
    """Prepare the environment that the notebooks' kernels inherit."""
    os.environ["TQDM_DISABLE"] = "1"  # no progress bars
    importlib.import_module("matplotlib.font_manager")  # Its first scan of the fonts is announced.
    return {"parallel_read_safe": True}
