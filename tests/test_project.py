"""The files that describe the project agree with each other, and imports run one way."""

import csv
import re
import tomllib

import pytest
import yaml
from helpers import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import rlp
from rlp.batch.notebooks import find
from rlp.report.pages import markdown_table

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
REQUIRED = [*PROJECT["dependencies"], *EXTRAS["cluster"], *EXTRAS["dev"]]


def test_conda_gets_the_same_environment():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert conda == [f"python{PROJECT['requires-python']}", "pip"]
    assert pip["pip"] == ["-c constraints.txt", *REQUIRED, "-e ."]


def test_every_requirement_has_a_pin_that_meets_it():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = dict(line.split(" ;")[0].split("==") for line in lines if not line.startswith("#"))
    for requirement in map(Requirement, REQUIRED):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_public_names():
    classes = ["Evaluation", "InputError", "InputWarning", "Result", "Stress"]
    assert rlp.__all__ == [*classes, "evaluate", "load", "solve", "stress", "sweep"]


@pytest.mark.parametrize("page", ["README.md", "docs/usage.md", "docs/stress.md", "docs/sweeps.md"])
def test_examples_in_the_docs_run(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```(python|sh)\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    assert blocks
    for language, code in blocks:
        if language == "python":
            exec(code, {})
        else:
            assert all(cli(*line.split()[1:])[0] == 0 for line in code.splitlines())


@pytest.mark.parametrize("paper", sorted(path.name for path in (ROOT / "data/published").iterdir()))
def test_the_report_has_every_claim_and_names_real_sections(paper):
    page = (ROOT / "docs/reproduction.md").read_text("utf-8")
    header, *rows = csv.reader(
        (ROOT / f"data/results/claims/{paper}.csv").read_text("utf-8").splitlines()
    )
    assert f"<!-- {paper} -->\n{markdown_table(header, rows)}\n" in page
    inventory = page.split(f"<!-- {paper} -->")[0].rsplit("| --- |\n", 1)[1].strip().splitlines()
    notebook = find(paper).path.read_text("utf-8")
    assert inventory and all(f"## {row.split(' | ')[1]}" in notebook for row in inventory)
