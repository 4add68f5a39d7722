"""Measure, write ``data/results/benchmarks/``, and rewrite the tables of ``docs/benchmarks.md``.

An interrupted one resumes from ``build/benchmarks/``. The exit status is 1 if a target is missed.
"""

import json
import sys
from importlib import import_module

from benchmarks.harness import RESULTS, ROOT
from rlp.core.files import write_text
from rlp.report.machine import provenance
from rlp.report.pages import markdown_table, replace_block

NAMES = ("fan", "zarrinpoor", "pirniya", "ozyurt", "xie", "exact", "own_data", "sweeps")
MET = {True: "yes", False: "**no**", None: "no target"}


def benchmark(name: str) -> bool:
    module = import_module(f"benchmarks.{name}")
    progress = ROOT / "build" / "benchmarks" / f"{name}.json"
    rows = module.run(progress)
    text = rows.to_csv(index=False, lineterminator="\n", float_format="%.10g")
    write_text(RESULTS / f"{name}.csv", text)

    targets, about = module.targets(rows), provenance(f"make benchmark ONLY={name}")
    write_text(RESULTS / f"{name}.json", json.dumps(about, indent=1) + "\n")
    table = markdown_table(
        ("Target", "Measured", "Met"), [(t.what, t.measured, MET[t.met]) for t in targets]
    )
    versions = ", ".join(f"{tool} {version}" for tool, version in about["versions"].items())
    print(
        text := f"{table}\n\n`{about['command']}`, {about['date']}, {about['machine']}; {versions}."
    )
    replace_block(ROOT / "docs" / "benchmarks.md", name, text)
    progress.unlink()
    return all(target.met is None or target.met for target in targets)


if __name__ == "__main__":
    met = [benchmark(name) for name in sys.argv[1:] or NAMES]
    sys.exit(0 if all(met) else 1)
