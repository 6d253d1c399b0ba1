"""The ``sweep`` command: its arguments, options and exit statuses.

The work is done in ``sweep.terminal``, whose modules load on first use so that ``--help`` is quick.
"""

from __future__ import annotations

import atexit
import gc
import io
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from sweep import terminal
from sweep._version import __version__
from sweep.engine.clusters import fork_server
from sweep.errors import REPORTED_ERRORS, InputError
from sweep.terminal.outputs import add_commands, read_selection

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_OWN_PROCESS = object()
"""Marks a command that is a process of its own, and was not called from within a program."""
_CLUSTER_HELP = "A cluster file, or the name of a shipped one."
Study = Annotated[str, typer.Argument(help="A study file, or a pipeline such as quickstart.")]
Store = Annotated[str, typer.Argument(help="A store: a folder or an fsspec URL.")]
Out = Annotated[
    str | None, typer.Option("-o", "--out", help="The store. By default, NAME.zarr in this folder.")
]
Workers = Annotated[int | None, typer.Option(min=1, help="How many worker processes.")]
Recompute = Annotated[
    bool, typer.Option("--recompute", help="Replace the stored groups whose meaning has changed.")
]
AllowCode = Annotated[
    bool, typer.Option("--allow-code", help="Run the Python code that the study names.")
]
RetryFailed = Annotated[bool, typer.Option("--retry-failed", help="Try failed cells again.")]
CellTimeout = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Fail any cell that takes longer than this.")
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"blaschke-sweep {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Sweep Blaschke products and unwinding on the polydisk. Start with: sweep run quickstart"""


@app.command()
def run(
    context: typer.Context,
    study: Study,
    out: Out = None,
    cluster: Annotated[str | None, typer.Option(help=_CLUSTER_HELP)] = None,
    scheduler: Annotated[str | None, typer.Option(help="The address of a Dask scheduler.")] = None,
    workers: Workers = None,
    recompute: Recompute = False,
    retry_failed: RetryFailed = False,
    cell_timeout: CellTimeout = None,
    allow_code: AllowCode = False,
) -> None:
    """Run, resume or extend a study."""
    with _reporting_errors():
        if context.obj is _OWN_PROCESS and cluster is None and scheduler is None and not allow_code:
            fork_server.start()
        options = {"recompute": recompute, "retry_failed": retry_failed, "allow_code": allow_code}
        code = terminal.commands.run(
            study, out, cluster, scheduler, workers, cell_timeout, **options
        )
        raise typer.Exit(code)


@app.command()
def submit(
    study: Study,
    cluster: Annotated[str, typer.Option(help=_CLUSTER_HELP)],
    out: Out = None,
    workers: Workers = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only print the script.")] = False,
    recompute: Recompute = False,
    retry_failed: RetryFailed = False,
    cell_timeout: CellTimeout = None,
    allow_code: AllowCode = False,
) -> None:
    """Hand a whole run to a batch system, as a job array, and return."""
    with _reporting_errors():
        options = {"recompute": recompute, "retry_failed": retry_failed, "allow_code": allow_code}
        code = terminal.submitting.submit(
            study, out, cluster, workers, cell_timeout, dry_run=dry_run, **options
        )
        raise typer.Exit(code)


@app.command()
def plan(study: Study, workers: Workers = None, allow_code: AllowCode = False) -> None:
    """Check a study, and estimate its time, memory and size."""
    with _reporting_errors():
        raise typer.Exit(terminal.commands.plan(study, workers, allow_code=allow_code))


@app.command()
def status(
    store: Store, as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False
) -> None:
    """Count the cells that are pending, done, invalid and failed."""
    with _reporting_errors():
        raise typer.Exit(terminal.commands.status(store, as_json=as_json))


@app.command()
def verify(
    store: Store,
    repair: Annotated[bool, typer.Option("--repair", help="Mark damaged cells pending.")] = False,
    recheck: Annotated[
        int, typer.Option(min=0, metavar="N", help="Also compute N cells again, and compare.")
    ] = 0,
    allow_code: Annotated[
        bool, typer.Option("--allow-code", help="Let --recheck run the Python code in the store.")
    ] = False,
) -> None:
    """Find anything in a store that is damaged, missing or out of place."""
    with _reporting_errors():
        options = {"repair": repair, "allow_code": allow_code}
        raise typer.Exit(terminal.commands.verify(store, cells=recheck, **options))


@app.command()
def remove(
    store: Store,
    group: Annotated[
        list[str] | None,
        typer.Option(
            "-g", "--group", help="These groups: a path or a part of one. May be repeated."
        ),
    ] = None,
    select: Annotated[
        list[str] | None,
        typer.Option("-s", "--select", help="Only these values: r=0.3, r=0.3,0.5 or r=0:0.5."),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
) -> None:
    """Delete groups, or values of an axis, after showing what would go."""
    with _reporting_errors():
        values = read_selection(select or [])
        raise typer.Exit(terminal.commands.remove(store, group, values, yes=yes))


@app.command("list")
def list_() -> None:
    """Show the built-in pipelines, clusters, methods and kinds."""
    with _reporting_errors():
        terminal.planning.show_catalogue()


@app.command()
def init(
    pipeline: Annotated[str, typer.Argument(help="A shipped pipeline or cluster.")] = "quickstart",
    out: Annotated[
        str | None, typer.Option("-o", "--out", help="By default study.yaml; - prints it.")
    ] = None,
) -> None:
    """Write a study to start from."""
    with _reporting_errors():
        raise typer.Exit(terminal.commands.init(pipeline, out))


@app.command()
def schema() -> None:
    """Print the JSON Schema of a study file."""
    with _reporting_errors():
        raise typer.Exit(terminal.commands.schema())


@contextmanager
def _reporting_errors() -> Iterator[None]:
    """Turn a refusal, a fault or Ctrl-C into a message and the exit status in docs/commands.md."""
    try:
        yield
    except REPORTED_ERRORS as error:
        terminal.text.say(f"error: {error.with_flags}", stderr=True, style="red")
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
    except KeyboardInterrupt:
        print(
            "Interrupted. Finished work is kept; run the same command to resume.", file=sys.stderr
        )
        raise typer.Exit(130) from None


add_commands(app, _reporting_errors)


def _interrupt(number: int, frame: object) -> None:
    raise KeyboardInterrupt


def main() -> None:
    """Run the command line. SIGTERM and SIGHUP stop a run as cleanly as Ctrl-C does."""
    for name in "SIGTERM", "SIGHUP":
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:  # nohup ignores SIGHUP
            signal.signal(number, _interrupt)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # Σ must not end a run in an ASCII locale
            stream.reconfigure(errors="replace")
    gc.set_threshold(50_000)  # a short run is mostly imports, which make little garbage
    atexit.register(gc.freeze)  # a last collection at exit would take half a second
    app(prog_name="sweep", obj=_OWN_PROCESS)
