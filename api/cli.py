"""The command line."""

import os
import socket
import sys
import threading
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from pydantic import ValidationError

from app.errors import InvalidInput, Refusal, Unavailable
from app.process_tuning import ONE_THREAD, reuse_freed_memory, share_one_arena
from app.settings import MEGABYTE, VERSION, Settings

if TYPE_CHECKING:
    from app.store.database import Database

cli = typer.Typer(help="Analyse and plan accelerated life tests.", add_completion=False, pretty_exceptions_enable=False)

DataDir = Annotated[Path | None, typer.Option(help="Where the database lives. Default: your user data folder.")]
_SHORT_TOKEN = 16


def main() -> None:
    # This must precede NumPy's import, which is why the commands import what they need themselves.
    for variable, value in ONE_THREAD.items():
        os.environ.setdefault(variable, value)
    try:
        cli()
    except Refusal as refusal:
        sys.exit(f"lifetest: {refusal.detail}")


def _settings(**options: Any) -> Settings:
    try:
        return Settings(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        faults = (f"LIFETEST_{str(each['loc'][0]).upper()}: {each['msg']}." for each in error.errors())
        raise InvalidInput(" ".join(faults)) from None


def _make_threads_light() -> None:
    """By default each request thread reserves over 70 MB, so that a busy server would not fit under a memory cap."""
    threading.stack_size(2 * MEGABYTE)
    share_one_arena()


def _listening_socket(settings: Settings) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
        listener = socket.create_server((settings.host, settings.port), family=family, backlog=1024)
    except OSError as error:
        raise Unavailable(
            f"Cannot listen on {settings.host} port {settings.port}: {os.strerror(error.errno or 0).lower()}. "
            "If the port is in use, stop the other program or choose another with --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@cli.command()
def serve(
    host: Annotated[str | None, typer.Option(help="Default: 127.0.0.1. Any other needs LIFETEST_TOKEN.")] = None,
    port: Annotated[int | None, typer.Option(help="Default: 8000.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Serve the pages at /, the API at /api/v1 and its reference at /docs."""
    import uvicorn

    from api.access import is_loopback
    from api.logs import configure_logs
    from api.server import create_application
    from app.workspace import Workspace

    settings = _settings(host=host, port=port, data_dir=data_dir)
    if settings.token is None and not is_loopback(settings.host):
        raise InvalidInput(f"Others could reach {settings.host}, so set LIFETEST_TOKEN to a long random secret first.")
    if settings.token and len(settings.token.get_secret_value()) < _SHORT_TOKEN:
        typer.echo(f"lifetest: the token is easy to guess. Use {_SHORT_TOKEN} random characters or more.", err=True)
    configure_logs(settings.log_level)
    _make_threads_light()
    reuse_freed_memory()
    with _listening_socket(settings) as listener:
        config = uvicorn.Config(
            create_application(Workspace(settings)),
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            forwarded_allow_ips=settings.trusted_proxies,
            timeout_graceful_shutdown=3,
        )
        name = f"[{settings.host}]" if ":" in settings.host else settings.host
        store = "PostgreSQL" if settings.database_url else settings.data_dir
        typer.echo(f"lifetest {VERSION} at http://{name}:{listener.getsockname()[1]}/ with its data in {store}")
        uvicorn.Server(config).run([listener])


def _database(data_dir: Path | None) -> tuple["Database", Settings]:
    from app.store.database import Database

    settings = _settings(data_dir=data_dir)
    return Database.of(settings), settings


@cli.command()
def backup(file: Path, data_dir: DataDir = None) -> None:
    """Write a consistent copy of everything stored to FILE. The server may keep running."""
    from app.store import maintenance

    database, _ = _database(data_dir)
    with closing(database):
        if maintenance.revision_of(database) is None:
            raise InvalidInput("Nothing is stored there yet. Give the server's own --data-dir.")
        maintenance.backup(database, file)
    typer.echo(f"Backed up to {file}")


@cli.command()
def restore(file: Path, data_dir: DataDir = None) -> None:
    """Replace everything stored with the backup in FILE, after saving a copy of what is there."""
    from app.store import maintenance

    database, settings = _database(data_dir)
    with closing(database):
        kept = maintenance.restore(database, file, settings.data_dir / "backups")
    typer.echo(f"Restored {file}. What was there before is in {kept}")


@cli.command()
def version() -> None:
    """Print the version."""
    typer.echo(VERSION)
