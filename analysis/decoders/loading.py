"""A decoder by its name, or from a user's Python file."""

import inspect
import os
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from brianreach.analysis.decoders.interface import (
    METHODS,
    Decoder,
    checked_decoder,
    missing_methods,
)
from brianreach.analysis.decoders.linear import (
    KalmanDecoder,
    OptimalLinearDecoder,
    PopulationVectorDecoder,
)
from brianreach.analysis.decoders.regression import WienerDecoder
from brianreach.errors import ParameterError, suggest

DECODERS: dict[str, Any] = {
    "population-vector": PopulationVectorDecoder,
    "optimal-linear": OptimalLinearDecoder,
    "kalman": KalmanDecoder,
    "wiener": WienerDecoder,
}
_MODULE = "_brianreach_users_decoder"


def load_decoder(path_or_name: str | os.PathLike[str], bin_width: float = 0.02) -> Decoder:
    """Make a built-in BCI decoder from its name, or load your own from a Python file.

    Parameters
    ----------
    path_or_name
        ``population-vector``, ``optimal-linear``, ``kalman``, ``wiener`` or FILE.py. The file is
        run, and may import the modules beside it. It holds an object named ``decoder``, which may
        be a scikit-learn regressor, or else one class with ``fit``, ``reset`` and ``predict``.
        Exceptions in the file arrive as they are.
    bin_width
        The width of a bin, in seconds. Your class is given it if it has an argument of that name.

    Returns
    -------
    Decoder
        A new decoder, ready for its `fit` to be called.

    Examples
    --------
    >>> load_decoder("kalman", 0.05)
    KalmanDecoder(bin_width=0.05, restore_gain=True)
    """
    name = os.fspath(path_or_name)
    if name in DECODERS:
        return DECODERS[name](bin_width)
    path = Path(name).expanduser()
    if path.suffix != ".py":
        raise ParameterError(
            f"the decoder {name!r} is neither a file ending in .py nor one of ours: "
            + suggest(name, DECODERS)
        )
    try:
        source = path.read_bytes()
    except OSError as error:
        raise ParameterError(f"cannot read the decoder {path}: {error.strerror}") from None
    module, folder = ModuleType(_MODULE), str(path.resolve().parent)
    module.__file__ = str(path.resolve())
    # Listed only while it runs: dataclasses look for it, and cloudpickle must not find it.
    sys.modules[_MODULE] = module
    sys.path.insert(0, folder)
    try:
        exec(compile(source, module.__file__, "exec"), vars(module))
        found = module.decoder if hasattr(module, "decoder") else _only_class(module, path)
        made = _made(found, bin_width) if isinstance(found, type) else found
        return checked_decoder(made, bin_width)
    finally:
        sys.modules.pop(_MODULE, None)
        if folder in sys.path:
            sys.path.remove(folder)


def _only_class(module: ModuleType, path: Path) -> type:
    values = vars(module).values()
    own = {value: None for value in values if isinstance(value, type)}
    classes = [kind for kind in own if kind.__module__ == _MODULE]
    whole = [kind for kind in classes if not missing_methods(kind)]
    whole = [kind for kind in whole if not any(kind in other.__mro__[1:] for other in whole)]
    if len(whole) == 1:
        return whole[0]
    if whole:
        names = ", ".join(kind.__name__ for kind in whole)
        raise ParameterError(
            f"{path} has several decoders ({names}): choose with `decoder = {whole[0].__name__}`"
        )
    nearly = [kind for kind in classes if len(missing_methods(kind)) < len(METHODS)]
    cause = f"{nearly[0].__name__} lacks {missing_methods(nearly[0])[0]}" if nearly else "it needs"
    raise ParameterError(
        f"{path} has no decoder: {cause}{'; write' * bool(nearly)} a class with "
        "fit(counts, velocity), reset() and predict(counts), or such an object named `decoder`"
    )


def _made(kind: type, bin_width: float) -> Any:
    signature = inspect.signature(kind)
    arguments = {"bin_width": bin_width} if "bin_width" in signature.parameters else {}
    try:
        signature.bind(**arguments)
    except TypeError as error:
        raise ParameterError(
            f"cannot make a {kind.__name__} ({error}): give its arguments defaults, "
            f"or end the file with `decoder = {kind.__name__}(...)`"
        ) from None
    return kind(**arguments)
