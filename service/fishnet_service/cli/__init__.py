"""The `fishnet` command of the full package: the client's commands, and those that run a server."""

from fishnet_client import cli
from fishnet_service.cli import offline, server

app = cli.commands("fishnet-circuits")
app.add_typer(offline.app)
app.add_typer(server.app)


def main() -> None:
    cli.main(app)
