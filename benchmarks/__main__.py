"""Measure, write ``benchmarks/results/``, and rewrite the tables of ``docs/benchmarks.md``.

An interrupted paper resumes from ``build/benchmarks/``. The exit status is 1 if a target is missed.
"""

import re
import sys
from importlib import import_module

from benchmarks.harness import ROOT
from rlp.batch.notebooks import shipped
from rlp.core.files import write_text
from rlp.report.machine import provenance

MET = {True: "yes", False: "**no**", None: "no target"}


def benchmark(paper: str) -> bool:
    module = import_module(f"benchmarks.{paper}")
    progress = ROOT / "build" / "benchmarks" / f"{paper}.json"
    rows = module.run(progress)
    text = rows.to_csv(index=False, lineterminator="\n", float_format="%.10g")
    write_text(ROOT / "benchmarks" / "results" / f"{paper}.csv", text)

    targets, about = module.targets(rows), provenance(f"make benchmark ONLY={paper}")
    lines = ["| Target | Measured | Met |", "| --- | --- | --- |"]
    lines += [f"| {t.what} | {t.measured} | {MET[t.met]} |" for t in targets]
    versions = ", ".join(f"{name} {version}" for name, version in about["versions"].items())
    lines += ["", f"`{about['command']}`, {about['date']}, {about['machine']}; {versions}."]
    print(table := "\n".join(lines))
    page = ROOT / "docs" / "benchmarks.md"
    marked = re.compile(rf"(<!-- {paper} -->\n).*?(<!-- end -->)", re.DOTALL)
    write_text(page, marked.sub(lambda m: f"{m[1]}{table}\n{m[2]}", page.read_text("utf-8")))
    progress.unlink()
    return all(target.met is None or target.met for target in targets)


if __name__ == "__main__":
    met = [benchmark(paper) for paper in sys.argv[1:] or [each.name for each in shipped()]]
    sys.exit(0 if all(met) else 1)
