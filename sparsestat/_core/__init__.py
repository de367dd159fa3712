"""The compiled loops. Nothing here knows pandas or names."""

from importlib.util import find_spec
from pathlib import Path

if find_spec(f"{__name__}._cyutility") is None:
    raise ImportError(
        f"sparsestat's compiled extensions are not built in {Path(__file__).parents[2]}. Build them "
        "there with `pip install -e .`, or run Python from another directory to use an installed copy."
    )
