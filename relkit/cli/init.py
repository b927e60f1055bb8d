from pathlib import Path

import click


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option("--student", is_flag=True, help="Leave out the solutions and their outputs.")
def command(folder: Path, student: bool) -> None:
    """Write an editable copy of the notebooks.

    A file that is there already is never replaced.
    """
    from relkit.files import write_atomically
    from relkit.output import OutputFolder
    from relkit.runner import notebooks
    from relkit.runner.jupyter import nbformat

    OutputFolder(folder).check([])
    for notebook in notebooks.bundled().values():
        target, node = folder / notebook.path.name, notebook.node
        if student:
            node.cells = [cell for cell in node.cells if "solution" not in notebooks.tags(cell)]
        if target.exists() or target.is_symlink():
            warning = student and target.is_file() and b'"solution"' in target.read_bytes()
            click.echo(f"kept   {target} (already there{', and it holds solutions' * warning})")
        else:
            write_atomically(target, nbformat.writes(node) + "\n")
            click.echo(f"wrote  {target}")
