"""Run one notebook through papermill, on the interpreter that runs rlp."""

import csv
import logging
import sys
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from rlp.batch.notebooks import Notebook
from rlp.core.files import atomic
from rlp.report.claims import UNEXPLAINED


class OwnInterpreter(AsyncKernelManager):
    """Ignores the registered kernels, whose ``python3`` may be any environment at all."""

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=[*launch, "--log-level=ERROR"], language="python")


@dataclass(frozen=True)
class Execution:
    output: Path
    seconds: float
    error: str  # empty if every cell ran
    verdicts: Counter[str]
    unexplained: list[str]  # claims that differ for no stated reason


def execute(notebook: Notebook, parameters: Mapping[str, Any], folder: Path) -> Execution:
    """A failure is reported, not raised, and the cells that ran before it are kept."""
    started, error = time.perf_counter(), ""
    output, claims_file = folder / notebook.path.name, folder / "tables" / "claims.csv"
    if any(field.name == "output_dir" for field in notebook.fields()):
        parameters = {**parameters, "output_dir": str(folder)}
    logging.getLogger("papermill").setLevel(logging.ERROR)
    with atomic(output) as scratch:
        claims_file.unlink(missing_ok=True)  # an earlier run's verdicts must not count
        try:
            papermill.execute_notebook(
                _verbatim(notebook.path),
                _verbatim(scratch),
                dict(parameters),
                kernel_name="python3",
                language="python",
                kernel_manager_class=OwnInterpreter,
                progress_bar={"desc": notebook.name, "leave": False, "disable": None},
            )
        except papermill.PapermillExecutionError as failure:
            error = f"cell {failure.exec_count}: {failure.ename}: {failure.evalue}"
        except Exception as failure:  # such as a kernel that died
            error = f"{type(failure).__name__}: {failure}"
            if not scratch.exists():
                scratch.write_bytes(notebook.path.read_bytes())
    claims = []
    if claims_file.exists():
        claims = list(csv.DictReader(claims_file.read_text(encoding="utf-8").splitlines()))
    verdicts = Counter(row["verdict"] for row in claims)
    unexplained = [row["claim"] for row in claims if row["reason"] == UNEXPLAINED]
    return Execution(output, time.perf_counter() - started, error, verdicts, unexplained)


def _verbatim(path: Path) -> str:
    """papermill fills braces in a path with parameters."""
    return str(path.resolve()).replace("{", "{{").replace("}", "}}")
