"""Commands for those who run a server."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fishnet_service.cli.session import AsJson, DataDir, Url, print_json, printable, reporting, tell

if TYPE_CHECKING:
    from fishnet_service.tokens import Tokens

PANEL = "Running a server"

app = typer.Typer()
token = typer.Typer(no_args_is_help=True, help="Create, list and revoke users' tokens.")
app.add_typer(token, name="token", rich_help_panel=PANEL)

Redis = Annotated[
    str | None,
    typer.Option(
        envvar="FISHNET_REDIS",
        metavar="URL",
        help="redis://:PASSWORD@HOST:PORT, or rediss:// for TLS. Default: the embedded server.",
    ),
]


@app.command(rich_help_panel=PANEL)
def serve(
    host: Annotated[
        str, typer.Option(envvar="FISHNET_HOST", help="Any but loopback needs a token first.")
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65535, envvar="FISHNET_PORT", help="0 takes a free one.")
    ] = 8000,
    data_dir: DataDir = None,
    workers: Annotated[
        int | None,
        typer.Option(min=0, envvar="FISHNET_WORKERS", help="0 for none. Default: one a core."),
    ] = None,
    redis: Redis = None,
) -> None:
    """Run the API, the dashboard and workers until Ctrl-C."""
    with reporting():
        from fishnet_service import datadir
        from fishnet_service.stack import server

        server.serve(datadir.DataDir(data_dir), host, port, workers, redis)


@app.command(rich_help_panel=PANEL)
def worker(
    redis: Redis = None,
    data_dir: DataDir = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, envvar="FISHNET_WORKERS", help="Processes. Default: one a core."),
    ] = None,
    idle_exit: Annotated[
        float | None,
        typer.Option(
            min=0,
            envvar="FISHNET_IDLE_EXIT",
            metavar="SECONDS",
            help="Exit after so long without work.",
        ),
    ] = None,
    check: Annotated[
        bool,
        typer.Option(
            "--check", envvar="FISHNET_CHECK", help="Only check that a worker here takes work."
        ),
    ] = False,
) -> None:
    """Add workers to a server, from this host or any other."""
    with reporting():
        from fishnet_service import datadir
        from fishnet_service.stack.children import count_cores
        from fishnet_service.stack.valkey import socket_url

        url = redis or socket_url(datadir.DataDir(data_dir))
        if check:
            _check_worker(url)
        else:
            from fishnet_workers.worker import run

            run(url, workers or count_cores(), idle_exit=idle_exit)


def _check_worker(url: str) -> None:
    from socket import gethostname

    from redis import RedisError

    from fishnet_workers.errors import SetupError
    from fishnet_workers.ledger import Ledger

    ledger = Ledger(url)
    try:
        workers = ledger("status")["workers"]
    except RedisError as error:
        raise SetupError(f"cannot use Redis at {ledger.address} ({error})") from None
    if not any(one["host"] == gethostname() and one["state"] == "ready" for one in workers):
        raise SetupError(
            f"no worker on {gethostname()} takes work: see the log of `fishnet worker`"
        )


def _tokens(data_dir: Path | None) -> "Tokens":
    from fishnet_service import datadir, tokens

    return tokens.Tokens(datadir.DataDir(data_dir))


@token.command("create")
def create_token(
    name: Annotated[str, typer.Argument(help="The user. Jobs belong to this name.")],
    admin: Annotated[
        bool, typer.Option("--admin", envvar="FISHNET_ADMIN", help="Let it see everyone's jobs.")
    ] = False,
    data_dir: DataDir = None,
) -> None:
    """Print a new token. From the first one on, the server asks everyone for theirs."""
    with reporting():
        from fishnet_service.tokens import User

        print(_tokens(data_dir).create(User(name, admin)))


@token.command("list")
def list_tokens(data_dir: DataDir = None) -> None:
    """Who has a token. The tokens themselves are not kept."""
    with reporting():
        records = _tokens(data_dir).records().values()
        for record in records:
            print(
                record["name"], "admin" if record["admin"] else "user", record["created"], sep="\t"
            )
        if not records:
            tell("There are no tokens.")


@token.command("revoke")
def revoke_tokens(name: str, data_dir: DataDir = None) -> None:
    """Revoke all of a user's tokens, at once. Their jobs stay."""
    with reporting():
        tell(f"Revoked {_tokens(data_dir).revoke(name)} token(s) of {name}.")


@app.command(rich_help_panel=PANEL)
def status(url: Url = None, data_dir: DataDir = None, as_json: AsJson = False) -> None:
    """Show a running server's workers, queue and storage."""
    with reporting(as_json):
        from fishnet_service import datadir
        from fishnet_workers.errors import SetupError

        if not url and not (data := datadir.DataDir(data_dir)).running_server():
            raise SetupError(
                f"no server runs on {data.path}: start `fishnet serve`, or set FISHNET_URL"
            )
        report = _ask(url, data_dir, "GET", "/v1/status")
        print_json(report) if as_json else _print_status(report)


@app.command(rich_help_panel=PANEL)
def prune(
    older_than: Annotated[
        float,
        typer.Option(
            min=0,
            envvar="FISHNET_OLDER_THAN",
            metavar="DAYS",
            help="Jobs that finished, and uploads last used, so long ago.",
        ),
    ],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", envvar="FISHNET_DRY_RUN", help="Only count them.")
    ] = False,
    url: Url = None,
    data_dir: DataDir = None,
) -> None:
    """Delete everyone's old jobs and uploads, and the results that only they held."""
    with reporting():
        query = {"older_than_days": older_than, "dry_run": dry_run}
        count = _ask(url, data_dir, "POST", "/v1/prune", params=query, timeout=3600)
        verb = "Would delete" if dry_run else "Deleted"
        print(f"{verb} {count['jobs']} job(s) and {count['uploads']} upload(s).")


def _ask(url: str | None, data_dir: Path | None, *request: str, **options: Any) -> dict[str, Any]:
    import os
    from contextlib import closing, nullcontext

    from fishnet_client.transport import Transport
    from fishnet_service.stack import Stack, embedded

    remote = nullcontext(Stack(url, os.environ.get("FISHNET_TOKEN"))) if url else None
    with (
        remote or embedded(data_dir, workers=0) as server,
        closing(Transport(server.url, server.token, patience=0)) as transport,
    ):
        return transport.json(*request, **options)


def _print_status(report: dict[str, Any]) -> None:
    from rich.filesize import decimal

    queue, storage = report["queue"], report["storage"]
    lines = [f"Workers: {queue['busy']} of {queue['slots']} slots busy"]
    for one in report["workers"]:
        doing = f"{one['busy']} of {one['slots']} busy"
        if one["state"] == "incompatible":
            doing = f"numerics version {one['numerics_version']}, not {report['numerics_version']}"
        lines.append(f"  {one['host']}:{one['pid']}  {one['state']}, {doing}  {one['cpu']}")
    lines.append(f"Queue: {queue['running']} running, {queue['queued']} queued")
    for name, share in report["users"].items():
        stored = decimal(share["storage_bytes"])
        lines.append(f"  {name}  {share['running']} running, {share['queued']} queued, {stored}")
    sizes = {name: decimal(size) for name, size in storage.items() if name.endswith("_bytes")}
    lines.append(
        f"Storage: {storage['jobs']} jobs, {sizes['archive_bytes']} archived, "
        f"{sizes['disk_free_bytes']} free, cache {sizes['cache_bytes']} of "
        f"{sizes['cache_limit_bytes']}"
    )
    if storage["problem"]:
        lines.append(f"  {storage['unarchived']} results are not archived: {storage['problem']}")
    print(*map(printable, lines), sep="\n")
