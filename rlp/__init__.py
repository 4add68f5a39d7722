"""Reliable location problems: where to put depots when depots and roads can fail.

The names in ``__all__`` are the public interface. Everything else may change between releases.
"""

from rlp.api import evaluate, load, solve, stress
from rlp.batch import sweep
from rlp.core.errors import InputError, InputWarning
from rlp.core.evaluation import Evaluation
from rlp.core.result import Result
from rlp.core.stress import Stress

__all__ = [
    "Evaluation",
    "InputError",
    "InputWarning",
    "Result",
    "Stress",
    "evaluate",
    "load",
    "solve",
    "stress",
    "sweep",
]
