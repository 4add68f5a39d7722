"""Reliable location problems: where to put depots when depots and roads can fail.

The names in ``__all__`` are the public interface. Everything else may change between releases.
"""

from rlp.api import evaluate, load, solve
from rlp.core.errors import InputError
from rlp.core.evaluation import Evaluation
from rlp.core.result import Result

__all__ = ["Evaluation", "InputError", "Result", "evaluate", "load", "solve"]
