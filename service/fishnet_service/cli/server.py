"""Commands for those who run a server."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fishnet_commands.session import (
    AsJson,
    DataDir,
    Redis,
    Workers,
    print_json,
    printable,
    reporting,
    tell,
    typed,
    url_option,
)

if TYPE_CHECKING:
    from fishnet_service.tokens import Tokens

PANEL = "Running a server"

app = typer.Typer()
token = typer.Typer(no_args_is_help=True, help="Create, list and revoke users' tokens.")
app.add_typer(token, name="token", rich_help_panel=PANEL)

AdminUrl = Annotated[str | None, url_option()]


@app.command(rich_help_panel=PANEL)
def serve(
    host: Annotated[
        str,
        typer.Option(
            envvar="FISHNET_HOST",
            help="The address to listen on. To let other machines in, first create a token.",
        ),
    ] = "127.0.0.1",
    port: Annotated[
        int,
        typer.Option(
            min=0,
            max=65535,
            envvar="FISHNET_PORT",
            help="The port to listen on. With 0, a free one is chosen.",
        ),
    ] = 8000,
    data_dir: DataDir = None,
    workers: Workers = None,
    redis: Redis = None,
) -> None:
    """Run a server, with its dashboard and its workers, until you press Ctrl-C."""
    with reporting():
        from fishnet_service import datadir
        from fishnet_service.stack import server

        server.serve(datadir.DataDir(data_dir), host, port, workers, redis)


@app.command(rich_help_panel=PANEL)
def worker(
    context: typer.Context,
    redis: Redis = None,
    data_dir: DataDir = None,
    workers: Annotated[
        int | None,
        typer.Option(
            min=0,
            envvar="FISHNET_WORKERS",
            help="How many processes compute. By default there is one for each core.",
        ),
    ] = None,
    idle_exit: Annotated[
        float | None,
        typer.Option(
            min=0,
            envvar="FISHNET_IDLE_EXIT",
            metavar="SECONDS",
            help="Stop after this many seconds without work.",
        ),
    ] = None,
    check: Annotated[
        bool,
        typer.Option(
            "--check",
            envvar="FISHNET_CHECK",
            help="Start nothing, but check that a worker on this machine is taking work.",
        ),
    ] = False,
) -> None:
    """Add workers to a server, from this host or any other."""
    # A 0 in the environment is meant for the server that these workers join.
    if workers == 0 and typed(context, "workers"):
        raise typer.BadParameter("give at least 1", param_hint="--workers")
    with reporting():
        from fishnet_service.stack.children import count_cores

        url = redis or _embedded_redis(data_dir)
        if check:
            _check_worker(url)
        else:
            from fishnet_workers.environment import forget_celery_variables

            forget_celery_variables()
            from fishnet_workers.worker import run

            run(url, workers or count_cores(), idle_exit=idle_exit)


def _embedded_redis(data_dir: Path | None) -> str:
    from socket import gethostname

    from fishnet_service import datadir
    from fishnet_service.stack.valkey import ledger_url
    from fishnet_workers import logs

    data = datadir.DataDir(data_dir, create=False)
    url = ledger_url(data, None)
    logs.configure()
    if not (server := data.running_server()):
        remedy = "start `fishnet serve` there, or check --data-dir"
        logs.warning("no server runs on the data directory", data_dir=data.path, remedy=remedy)
    elif (host := server.get("host")) not in (None, gethostname()):
        # Containers on one machine do share a socket.
        remedy = "on another machine, join it through an outside Redis, with --redis"
        logs.warning("the server runs on another host", host=host, remedy=remedy)
    return url


def _check_worker(url: str) -> None:
    from socket import gethostname

    from redis import RedisError

    from fishnet_workers.errors import SetupError
    from fishnet_workers.ledger import Ledger

    ledger = Ledger(url)
    try:
        workers = ledger.workers()
    except RedisError as error:
        raise SetupError(f"cannot use Redis at {ledger.address} ({error})") from None
    if not any(one["host"] == gethostname() and one["state"] == "ready" for one in workers):
        raise SetupError(
            f"no worker on {gethostname()} takes work: see the log of `fishnet worker`"
        )


def _tokens(data_dir: Path | None, *, create: bool = False) -> "Tokens":
    from fishnet_service import datadir, tokens

    if data_dir and not create:
        return tokens.Tokens(datadir.DataDir.existing(data_dir))
    return tokens.Tokens(datadir.DataDir(data_dir))


@token.command("create")
def create_token(
    name: Annotated[str, typer.Argument(help="The user's name, under which their jobs are kept.")],
    admin: Annotated[
        bool,
        typer.Option(
            "--admin",
            envvar="FISHNET_ADMIN",
            help="Make this user an administrator, who sees everyone's jobs.",
        ),
    ] = False,
    data_dir: DataDir = None,
) -> None:
    """Print a new token, which is a user's password. Once one exists, everyone needs one."""
    with reporting():
        from fishnet_service.tokens import User

        print(_tokens(data_dir, create=True).create(User(name, admin)))


@token.command("list")
def list_tokens(data_dir: DataDir = None) -> None:
    """List the users who have a token. The tokens themselves cannot be shown again."""
    with reporting():
        records = _tokens(data_dir).records().values()
        for record in records:
            print(
                record["name"], "admin" if record["admin"] else "user", record["created"], sep="\t"
            )
        if not records:
            tell("There are no tokens.")


@token.command("revoke")
def revoke_tokens(
    name: Annotated[str, typer.Argument(help="The user's name.")], data_dir: DataDir = None
) -> None:
    """Make all of a user's tokens invalid, with immediate effect. Their jobs are kept."""
    with reporting():
        tell(f"Revoked {_tokens(data_dir).revoke(name)} token(s) of {name}.")


@app.command(rich_help_panel=PANEL)
def status(
    context: typer.Context, url: AdminUrl = None, data_dir: DataDir = None, as_json: AsJson = False
) -> None:
    """Show a running server's workers, queue and storage."""
    url = _unless_overruled(context, url)
    with reporting(as_json):
        from fishnet_service import datadir
        from fishnet_workers.errors import SetupError

        if not url and not (data := datadir.DataDir(data_dir, create=False)).running_server():
            raise SetupError(
                f"no server runs on {data.path}: start `fishnet serve`, check --data-dir, or "
                "give --url"
            )
        report = _ask(url, data_dir, None, "GET", "/v1/status")
        print_json(report) if as_json else _print_status(report)


@app.command(rich_help_panel=PANEL)
def prune(
    context: typer.Context,
    older_than: Annotated[
        float,
        typer.Option(
            min=0,
            envvar="FISHNET_OLDER_THAN",
            metavar="DAYS",
            help="Delete the jobs that finished, and the uploads that were last used, more than "
            "this many days ago.",
        ),
    ],
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run",
            envvar="FISHNET_DRY_RUN",
            help="Count what would be deleted, and delete nothing.",
        ),
    ] = False,
    url: AdminUrl = None,
    data_dir: DataDir = None,
    redis: Redis = None,
) -> None:
    """Delete everyone's old jobs and uploads, and the results that only they held."""
    url = _unless_overruled(context, url)
    with reporting():
        from fishnet_service import datadir

        target = f"at {url}" if url else f"in {datadir.DataDir.existing(data_dir).path}"
        query = {"older_than_days": older_than, "dry_run": dry_run}
        count = _ask(url, data_dir, redis, "POST", "/v1/prune", params=query, timeout=3600)
        verb = "Would delete" if dry_run else "Deleted"
        print(
            f"{verb} {count['jobs']} job(s), {count['uploads']} upload(s) and "
            f"{count['orphans']} orphan file(s) {target}."
        )


def _unless_overruled(context: typer.Context, url: str | None) -> str | None:
    """A typed directory or Redis goes before FISHNET_URL, which may name a whole lab's server."""
    local = typed(context, "data_dir", "redis")
    if url and local and typed(context, "url"):
        raise typer.BadParameter(f"--url and {local[0]} name two servers: give one of them")
    return None if local else url


def _ask(
    url: str | None, data_dir: Path | None, redis: str | None, *request: str, **options: Any
) -> dict[str, Any]:
    import os
    from contextlib import ExitStack, closing

    from fishnet_client.transport import Transport
    from fishnet_service.stack import embedded

    with ExitStack() as stack:
        token = os.environ.get("FISHNET_TOKEN")
        if not url:
            server = stack.enter_context(embedded(data_dir, workers=0, redis=redis))
            url, token = server.url, server.token
        transport = stack.enter_context(closing(Transport(url, token, patience=0)))
        return transport.json(*request, **options)


def _print_status(report: dict[str, Any]) -> None:
    from rich.filesize import decimal

    queue, storage = report["queue"], report["storage"]
    lines = [f"Workers: {queue['busy']} of {queue['slots']} slots busy"]
    for one in report["workers"]:
        doing = f"{one['busy']} of {one['slots']} busy"
        if one["state"] == "incompatible":
            doing = f"numerics version {one['numerics_version']}, not {report['numerics_version']}"
        elif one.get("problem"):
            doing = f"since {one['problem']}"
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
