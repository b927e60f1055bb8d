import json

import click


@click.command()
@click.argument("names", nargs=-1)
def command(names: tuple[str, ...]) -> None:
    """Show the notebooks, their parameters and defaults."""
    from relkit.runner import notebooks

    for notebook in [notebooks.find(name) for name in names] or notebooks.bundled().values():
        click.secho(f"{notebook.name}: {notebook.title}", bold=True)
        for name, default in notebook.defaults.items():
            click.echo(f"  {name} = {json.dumps(default, ensure_ascii=False)}")
            click.secho(f"      {notebook.comments[name]} ({notebook.rules[name]})", dim=True)
        click.echo()
