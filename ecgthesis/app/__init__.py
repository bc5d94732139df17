"""The simulator of section 5.2. ``ecgthesis app`` serves it; in Jupyter, show `Simulator()`."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from ecgthesis.errors import EcgThesisError

if TYPE_CHECKING:
    from ecgthesis.app.simulator import Simulator

__all__ = ["Simulator"]


def require(*modules: str) -> None:
    if missing := [name for name in modules if find_spec(name) is None]:
        raise EcgThesisError(f"the app needs {', '.join(missing)}: pip install 'ecgthesis[app]'")


def __getattr__(name: str) -> Any:
    if name != "Simulator":
        raise AttributeError(f"module 'ecgthesis.app' has no attribute {name!r}")
    require("ipywidgets")
    from ecgthesis.app.simulator import Simulator

    return Simulator
