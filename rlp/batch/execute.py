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
    replaced: list[str]  # benchmark files for which generated data stood in


def execute(notebook: Notebook, parameters: Mapping[str, Any], folder: Path) -> Execution:
    """A failure is reported, not raised, and the cells that ran before it are kept."""
    started, error = time.perf_counter(), ""
    output = folder / notebook.path.name
    reports = [folder / "tables" / f"{name}.csv" for name in ("claims", "replaced")]
    if any(field.name == "output_dir" for field in notebook.fields()):
        parameters = {**parameters, "output_dir": str(folder)}
    logging.getLogger("papermill").setLevel(logging.ERROR)
    with atomic(output) as scratch:
        for report in reports:  # an earlier run's must not count
            report.unlink(missing_ok=True)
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
    claims, replaced = map(_rows, reports)
    names = [row["benchmark"] for row in replaced]
    verdicts = Counter(row["verdict"] for row in claims)
    unexplained = [row["claim"] for row in claims if row["reason"] == UNEXPLAINED]
    return Execution(output, time.perf_counter() - started, error, verdicts, unexplained, names)


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text("utf-8").splitlines())) if path.exists() else []


def _verbatim(path: Path) -> str:
    """papermill fills braces in a path with parameters."""
    return str(path.resolve()).replace("{", "{{").replace("}", "}}")
