"""Compile the search kernels ahead of the first start."""

import click


@click.command(epilog="Example: shoal compile")
def command() -> None:
    """Compile the search kernels ahead of the first start."""
    from common.jit import cache

    try:
        cache.ensure_compiled()
    except cache.CompileError as error:
        raise click.ClickException(str(error)) from error
    click.echo(f"The kernels are in {cache.folder()}")
