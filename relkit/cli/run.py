from pathlib import Path

import click

from relkit.errors import InputError, nearest


@click.command()
@click.argument("names", nargs=-1)
@click.option("-p", "--parameter", "pairs", nargs=2, multiple=True, metavar="KEY VALUE", help="Set one parameter.")
@click.option("-f", "--file", type=click.Path(exists=True, dir_okay=False, path_type=Path), help="Parameters in YAML.")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="out", show_default=True)
@click.option(
    "--export", type=click.Choice(["pdf", "svg"]), help="Also write figures in this format and tables as CSV."
)
def command(
    names: tuple[str, ...], pairs: tuple[tuple[str, str], ...], file: Path | None, out: Path, export: str | None
) -> int:
    """Execute notebooks and build the book.

    Each NAME is one from `relkit list` or the path of an edited copy; none means the five studies.
    A parameter goes to every one of them that has it, and -p wins over -f.
    """
    from relkit.runner import notebooks, run_and_publish
    from relkit.runner.settings import read_settings

    chosen = {name: notebooks.find(name).rules for name in names or notebooks.PAPERS}
    values = (read_settings(file) if file else {}) | dict(pairs)
    known = {key for rules in chosen.values() for key in rules}
    if unknown := [key for key in values if key not in known]:
        suggestion = nearest(unknown[0], sorted(known))
        raise InputError(f"unknown parameter {unknown[0]!r}; the nearest valid one is {suggestion!r}")
    runs = {name: {key: values[key] for key in values if key in rules} for name, rules in chosen.items()}
    return run_and_publish(runs, out, export=export)
