"""`relkit debug`: RESID while you debug a Python program."""

from pathlib import Path

import click

from relkit.errors import InputError

_BLOCKS_HEADER = "block,file,first_line,last_line,lines\n"
_PAGE_HEAD = '<!doctype html><meta charset="utf-8"><title>Unreliability by block</title>'
_FILE = click.Path(dir_okay=False, path_type=Path)
_log = click.option("--log", "path", type=_FILE, default="debugging.jsonl", show_default=True, help="The log.")
_alpha = click.option("--alpha", default=0.9, show_default=True, help="What a fix multiplies a block's score by.")
_per_line = click.option("--per-line", is_flag=True, help="Let a block's chance of a bug grow with its lines.")


@click.group()
def command() -> None:
    """Log the runs and fixes of a Python program, and estimate its unreliability."""


@command.command(context_settings={"allow_interspersed_args": False})
@click.argument("program", nargs=-1, required=True)
@click.option("--package", type=click.Path(exists=True, path_type=Path), help="Its folder or file; the log remembers.")
@click.option("--fresh", is_flag=True, help="The input is new, though the command or test has run before.")
@_log
def run(program: tuple[str, ...], package: Path | None, fresh: bool, path: Path) -> int:
    """Run PROGRAM (SCRIPT.py, -m MODULE or pytest, after --) and log the blocks visited."""
    from relkit.debugging.log import writing
    from relkit.debugging.record import record_runs

    with writing(path, create=package is not None) as log:
        if not (package := package or log.package):
            raise InputError("say with --package which folder or file holds the program")
        before = len(log.runs)
        status = record_runs(log, package, program, fresh=fresh)
    if not (added := log.runs[before:]):
        raise InputError(f"nothing was logged: no run visited {package.name} in this process (with xdist, add -n0)")
    numbers = f"runs {before + 1} to {len(log.runs)}" if len(added) > 1 else f"run {before + 1}"
    click.echo(f"Logged {numbers}; {sum(run.failed for run in added)} failed.", err=True)
    seen = {run.name for run in log.runs[:before]}
    if repeats := sum(run.name in seen and not fresh for run in added):
        click.echo(f"Repeats of an earlier input, which counts once (see --fresh): {repeats}.", err=True)
    return status


@command.command()
@click.argument("places", nargs=-1)
@click.option("--run", "numbers", type=int, multiple=True, help="A run that this bug made fail; may be repeated.")
@click.option("--not-removed", is_flag=True, help="The bug was found but left in place.")
@_log
def fix(places: tuple[str, ...], numbers: tuple[int, ...], not_removed: bool, path: Path) -> None:
    """Record that a run failed and these lines were fixed.

    PLACES are FILE:LINE or FILE:FIRST-LAST, as the file is now. With none, the fix is all that you have edited.
    """
    from relkit.debugging.log import writing
    from relkit.debugging.record import record_fix

    with writing(path) as log:
        record_fix(log, numbers, places, removed=not not_removed)
    click.echo(
        f"Run {', '.join(map(str, log.fixes[-1].runs))}: bug in {', '.join(map(log.place, log.fixes[-1].blocks))}"
    )


@command.command()
@click.argument("number", type=int)
@_log
def ok(number: int, path: Path) -> None:
    """Record that run NUMBER was right, despite its exit status."""
    from relkit.debugging.log import writing

    with writing(path) as log:
        if any(number in fix.runs for fix in log.fixes):
            raise InputError(f"a fix is recorded for run {number}; `relkit debug undo` withdraws the last fix")
        log.append(event="ok", run=number)


@command.command()
@_log
def undo(path: Path) -> None:
    """Withdraw the last recorded fix."""
    from relkit.debugging.log import writing

    with writing(path) as log:
        if not log.fixes:
            raise InputError(f"{path.name} has no fix to withdraw")
        log.append(event="undo")


@command.command()
@_log
def runs(path: Path) -> None:
    """List the runs and their outcomes."""
    from relkit.debugging.log import Log

    log = Log(path)
    bugs = {number: f"bug in {', '.join(map(log.place, fix.blocks))}" for fix in log.fixes for number in fix.runs}
    for number, run in enumerate(log.runs, 1):
        click.echo(f"{number:5}  {run.name}: {bugs.get(number, 'failed' if run.failed else 'passed')}")


@command.command()
@click.option("--out", type=_FILE, help="Write CSV here.")
@_log
def blocks(out: Path | None, path: Path) -> None:
    """List the blocks with their files and lines."""
    from relkit.debugging.evidence import block_table
    from relkit.debugging.log import Log
    from relkit.files import as_csv
    from relkit.output import OutputFolder, starts_with

    table = block_table(Log(path)).query("current").drop(columns="current").reset_index()
    if out:
        OutputFolder(out.parent, starts_with(_BLOCKS_HEADER)).write({out.name: as_csv(table)})
    else:
        click.echo(table.to_string(index=False))


@command.command()
@click.option("--table", type=_FILE, help="Read a table of runs, and no log.")
@click.option("--html", type=_FILE, help="Write the source here, coloured by unreliability.")
@_alpha
@_per_line
@_log
def estimate(table: Path | None, html: Path | None, alpha: float, per_line: bool, path: Path) -> None:
    """Estimate p, the chance that a visit to a block meets a bug, and α if the runs allow it."""
    from relkit import resid
    from relkit.debugging import evidence
    from relkit.debugging.log import Log
    from relkit.output import OutputFolder, starts_with

    if table and (html or per_line):
        raise InputError("--html and --per-line need a log: a table of runs has no source")
    if html:
        folder = OutputFolder(html.parent, starts_with(_PAGE_HEAD))
        folder.check([html.name])
    log = None if table else Log(path)
    session, how = evidence.runs_of(log) if log else evidence.read_runs(table)
    click.echo(how)
    lines = evidence.block_table(log)["lines"].to_dict() if log and per_line else None
    fit = resid.estimate(session, alpha, lines=lines)
    click.echo(f"Bugs: {fit.statistics.m:,}. Clean visits to blocks: {sum(fit.statistics.n):,}.")
    click.echo(f"For one {'line' if per_line else 'block'}, at α = {alpha:g}: {evidence.about_p(fit)}")
    click.echo(evidence.about_alpha(resid.estimate(session, None, lines=lines)))
    if html and log and log.package:
        from relkit.debugging.colour import coloured_source

        folder.write({html.name: _PAGE_HEAD + coloured_source(log, log.package, fit)})
