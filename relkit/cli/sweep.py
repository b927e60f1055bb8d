from pathlib import Path

import click


@click.command()
@click.argument("name")
@click.option(
    "-f",
    "--file",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    required=True,
    help="The grid in YAML.",
)
@click.option("--jobs", type=click.IntRange(min=1), help="Notebooks at a time on this machine.  [default: all cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="out/sweep", show_default=True)
def command(name: str, file: Path, jobs: int | None, scheduler: str | None, out: Path) -> int:
    """Run a notebook over a grid of values.

    Every combination of the listed values is one row of results.csv. The same command resumes a stopped sweep.
    """
    from relkit.runner import notebooks
    from relkit.runner.settings import read_settings
    from relkit.runner.sweep import sweep

    return 1 if sweep(notebooks.find(name), read_settings(file), out, jobs, scheduler) else 0
