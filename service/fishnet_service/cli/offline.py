"""The command that lists the shipped examples."""

from typing import Annotated

import typer

from fishnet_commands.session import AsJson, print_json, reporting
from fishnet_service import examples

app = typer.Typer()


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(help="The example to print.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the example specs, or print one so that you can edit a copy."""
    if name is not None:
        from fishnet_client.files.spec_files import parse_text
        from fishnet_commands.spec_options import example_name

        with reporting(as_json):
            text = examples.text(example_name(name, examples.names()))
        if as_json:
            print_json(parse_text(text, "example.toml"))
        else:
            print(text, end="")
    elif as_json:
        print_json([{"name": one, "title": examples.title(one)} for one in examples.names()])
    else:
        width = max(map(len, examples.names()))
        for one in examples.names():
            print(f"{one:{width}}  {examples.title(one)}")
