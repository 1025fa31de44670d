"""The `fishnet` command of the full package: the client's commands, and those that run a server."""

import fishnet_commands
from fishnet_service.cli import offline, server

app = fishnet_commands.commands("fishnet-circuits")
app.add_typer(offline.app)
app.add_typer(server.app)


def main() -> None:
    fishnet_commands.main(app)
