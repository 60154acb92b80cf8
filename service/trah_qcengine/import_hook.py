"""Registers the harness at the moment when `qcengine` is imported, since QCEngine has no plugin discovery.

trah_qcengine.pth runs this in every Python process, so it imports only what the interpreter has already loaded.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from typing import Any


class _RegisteringLoader:
    """QCEngine's own loader, with one more step."""

    def __init__(self, loader: "Any") -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._loader, name)

    def exec_module(self, module: "Any") -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        try:
            # The module registers itself at its end, which also works when it is the one importing qcengine.
            __import__("trah_qcengine.harness")
        except Exception as error:  # a fault of ours must not take QCEngine's other programs down
            import warnings

            warnings.warn(f"the QCEngine program 'trah' could not be registered: {error!r}", stacklevel=2)


class _Finder:
    @classmethod
    def find_spec(cls, name: str, path: "Any" = None, target: "Any" = None) -> "ModuleSpec | None":
        if name != "qcengine":
            return None
        for finder in sys.meta_path[sys.meta_path.index(cls) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None and spec.loader is not None:
                spec.loader = _RegisteringLoader(spec.loader)  # type: ignore[assignment]
                return spec
        return None


def install() -> None:
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
