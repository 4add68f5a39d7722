"""The ``rlp`` command. Heavy imports wait inside the commands, so that ``--help`` is quick."""

import sys
import textwrap
from pathlib import Path
from typing import Any

import click

from rlp import api
from rlp.core.display import number, text_table
from rlp.core.errors import CheckError, InputError
from rlp.core.evaluation import slack
from rlp.core.fields import Field, parse_named
from rlp.core.result import Result
from rlp.io.downloads import registry

CHECK_FAILED, BAD_INPUT, NO_PLAN = 1, 2, 3

PATH = click.Path(path_type=Path, readable=False)
Pairs = tuple[tuple[str, str], ...]
parameter_option = click.option(
    "-p", "pairs", nargs=2, multiple=True, metavar="NAME VALUE", help="Set a parameter."
)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="rlp")
def app() -> None:
    """Reliable location problems.

    Exit status: 0 done, 1 a plan, claim or run failed its check, 2 bad input, 3 no feasible plan.
    """


@app.command()
@click.argument("notebooks", nargs=-1)
@click.option("--profile", type=click.Choice(["quick", "full"]), default="quick", show_default=True)
@parameter_option
@click.option("--out", type=PATH, default="output", show_default=True, help="The output folder.")
def reproduce(notebooks: tuple[str, ...], profile: str, pairs: Pairs, out: Path) -> None:
    """Run notebooks, by default all, and count their verdicts."""
    from rlp.batch.reproduce import reproduce as run_all

    if not run_all(notebooks, profile, dict(pairs), out):
        sys.exit(CHECK_FAILED)


@app.command()
@click.argument("problem")
@click.argument("instance")
@click.option("--method", help="By default the problem's first.")
@click.option("--time-limit", type=float, help="In seconds.")
@click.option("--iterations", type=int, help="A limit on steps, which gives a repeatable plan.")
@click.option("--seed", type=int, default=0, show_default=True)
@click.option("--threads", type=int, help="By default one for each core.")
@parameter_option
@click.option("--out", type=PATH, help="Save the result: .json or .xlsx.")
@click.option("--plot", type=PATH, help="Save a map: .png, .svg or .pdf.")
def solve(
    problem: str,
    instance: str,
    method: str | None,
    pairs: Pairs,
    out: Path | None,
    plot: Path | None,
    **limits: Any,
) -> None:
    """Find a plan for a folder, a workbook or a name from `rlp list`.

    Ctrl-C stops early and keeps the best plan so far.
    """
    _check_target(out, ".json", ".xlsx")
    _check_target(plot, ".png", ".svg", ".pdf")
    family = api.find_problem(problem)
    method, chosen = api.find_method(family, method)
    given = parse_named(dict(pairs), (*family.schema.settable, *chosen.options), "parameter")
    options = {field.name: given.pop(field.name) for field in chosen.options if field.name in given}
    result = api.solve(api.load(problem, instance, **given), method, **limits, **options)
    print(result)
    if out is not None and out.suffix.lower() == ".xlsx":
        from rlp.io.workbook import write_workbook

        write_workbook(result, out)
    elif out is not None:
        result.save(out)
    if not result.plan:
        sys.exit(NO_PLAN)
    if plot is not None:
        import matplotlib

        matplotlib.use("agg")
        from rlp.report.style import save_figure

        save_figure(result.plot().figure, plot)


@app.command()
@click.argument("result", type=PATH)
@click.argument("instance")
@parameter_option
def check(result: Path, instance: str, pairs: Pairs) -> None:
    """Price a saved plan and check every constraint, under the file's parameters."""
    saved, given = Result.load(result), dict(pairs)
    family = api.find_problem(saved.problem)
    parameters = family.schema.override(saved.parameters, given)
    parse_named(parameters, family.schema.settable, "parameter")
    loaded = api.load(saved.problem, instance, **parameters)
    # What the file measured holds only under the file's own parameters.
    loaded = family.settle(loaded, {} if given else saved.measures)
    try:
        priced = api.evaluate(loaded, saved.plan)
    except InputError as error:
        raise InputError(f"{result}: {error}") from error
    print(priced)
    stated = None if given else saved.objective
    misstated = stated is not None and abs(stated - priced.objective) > slack(priced.objective)
    if misstated:
        print(
            f"The file states an objective of {number(stated)}, which is not this plan's. "
            "After editing a plan, correct the objective or set it to null."
        )
    if misstated or not priced.feasible:
        sys.exit(CHECK_FAILED)


@app.command("list")
def list_all() -> None:
    """Show the problems with their methods, parameters and instances, and the notebooks."""
    from rlp.batch.notebooks import shipped

    for family in map(api.find_problem, api.FAMILIES):
        rows = [("  methods", "")]
        for name, method in family.methods.items():
            rows += [(f"    {name}", method.help), *(_field_row(f, 6) for f in method.options)]
        rows += [("  parameters", ""), *(_field_row(f, 4) for f in family.schema.parameters)]
        rows += [("  tables", "")]
        for name, fields in family.schema.tables.items():
            columns = (field.name if field.required else f"[{field.name}]" for field in fields)
            rows += [(f"    {name}", ", ".join(columns))]
        rows += [(f"    [{name}]", "see docs/formats.md") for name in family.schema.optional]
        rows += [("  instances", ""), *((f"    {k}", v) for k, v in family.instances.items())]
        rows += [(f"    generated-{family.generated_sizes}-SEED", "generated data")]
        if family.readers:
            rows += [(f"    FILE{', FILE'.join(family.readers)}", "or a benchmark's name, below")]
        print(f"{family.name}: {family.help}\n{text_table(rows)}\n")
    names = textwrap.fill(" ".join(registry()), 98, break_on_hyphens=False)
    print(f"benchmarks, read from RLP_DATA or downloaded\n{textwrap.indent(names, '  ')}\n")
    print("notebooks, with their parameters")
    print(text_table([(f"  {n.name}", ", ".join(f.name for f in n.fields())) for n in shipped()]))


def _field_row(field: Field, indent: int) -> tuple[str, str]:
    choices = f": {', '.join(field.choices)}" if field.choices else ""
    return f"{' ' * indent}-p {field.name}", field.help + choices


def _check_target(path: Path | None, *suffixes: str) -> None:
    """Refuse an output file before a long solve, not after it."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if path.is_dir() or any(parent.is_file() for parent in path.parents):
        raise InputError(f"{path}: cannot be written, as a file or folder is in the way")


def main() -> None:
    try:
        app(prog_name="rlp")
    except (InputError, CheckError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else CHECK_FAILED)
