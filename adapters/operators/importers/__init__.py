"""The importers. Each module or package here defines `IMPORTER`, and nothing else has to list it.

They are all loaded when the command line starts. So an importer that needs numpy imports it inside its `run`, as the
packages here do with the modules that read their files.
"""

from functools import cache
from importlib import import_module
from pathlib import Path

from ..importer import Importer


@cache
def all_importers() -> tuple[Importer, ...]:
    """Return every importer in this folder, in order of name.

    >>> "swissgrid" in [importer.name for importer in all_importers()]
    True
    """
    folder = Path(__file__).parent
    modules = [path.stem for path in folder.glob("[a-z]*.py")]
    packages = [path.parent.name for path in folder.glob("[a-z]*/__init__.py")]
    return tuple(import_module(f"{__name__}.{name}").IMPORTER for name in sorted(modules + packages))
