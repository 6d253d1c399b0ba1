"""The commands that turn a store into tables, files and figures.

They import what they need when they run, so that ``--help`` is quick.
"""

# Annotations are evaluated here, not postponed: typer reads them from the nested functions.

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Annotated, Any

import typer

from sweep.errors import InputError, SweepWarning

Store = Annotated[str, typer.Argument(help="A store: a folder or an fsspec URL.")]
Groups = Annotated[
    list[str] | None,
    typer.Option(
        "-g", "--group", help="Only these groups: a path, or a part such as fixed. May be repeated."
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")]
AllowCode = Annotated[
    bool, typer.Option("--allow-code", help="Rebuild cells with the store's Python code.")
]
Over = Annotated[
    list[str] | None,
    typer.Option(metavar="AXIS", help="Treat this axis as draws of an ensemble. May be repeated."),
]
Against = Annotated[
    str, typer.Option(metavar="step|degree", help="Fit and draw against the step or total_degree.")
]
Model = Annotated[
    str | None,
    typer.Option(metavar="LAW", help="Assume geometric, stretched, algebraic or plateau."),
]
Window = Annotated[
    str | None, typer.Option(metavar="FIRST:LAST", help="Use only these steps, ends included.")
]

_FIGURES = (
    "residuals, clock, energy, sums, lost, chosen, terms, rates, last, summary, verdicts or status."
)


def add_commands(app: typer.Typer, handled: Callable[[], AbstractContextManager[None]]) -> None:
    """Add the commands to ``app``. ``handled`` turns a refusal into a message and exit status."""

    @app.command()
    def summary(
        store: Store,
        group: Groups = None,
        rows: Annotated[int, typer.Option(min=1, help="The most cells shown of each group.")] = 40,
        over: Over = None,
        against: Against = "step",
        model: Model = None,
        window: Window = None,
    ) -> None:
        """Print each cell's verdict, last residual and rate."""
        with handled():
            from sweep.analysis.rate_options import RateOptions
            from sweep.terminal.summary import show_summary

            options = RateOptions.checked(**_rate_options(over, against, model, window))
            show_summary(store, group or None, rows, options)

    @app.command()
    def export(
        store: Store,
        file: Annotated[str, typer.Argument(help="A .csv, .parquet, .nc or .mat file.")],
        table: Annotated[
            str | None,
            typer.Option(
                metavar="summary|steps",
                help="A row for each cell, or for each step. "
                "By default .nc and .mat get every array, and the others the summary.",
            ),
        ] = None,
        group: Groups = None,
        over: Over = None,
        against: Against = "step",
        model: Model = None,
        window: Window = None,
        extra: Annotated[
            str | None,
            typer.Option(
                "--with",
                metavar="inputs",
                help="In .nc and .mat, add the coefficients of each function and polynomial.",
            ),
        ] = None,
        coefficients: Annotated[
            int | None,
            typer.Option(metavar="N", help="Taylor coefficients in each variable. By default 32."),
        ] = None,
        allow_code: AllowCode = False,
        overwrite: Overwrite = False,
    ) -> None:
        """Write results as CSV, Parquet, netCDF or a MATLAB file."""
        with handled(), _warnings_in_words():
            from sweep.exporting import export

            options = _rate_options(over, against, model, window)
            if extra not in (None, "inputs"):
                raise InputError(f"cannot export with '{extra}'", "Write --with inputs.")
            options |= {"inputs": bool(extra), "coefficients": coefficients}
            options |= {"allow_code": allow_code, "overwrite": overwrite}
            _wrote(export(store, file, table=table, groups=group or None, **options))

    @app.command()
    def report(
        store: Store,
        out: Annotated[str, typer.Option("-o", "--out", help="The HTML file.")] = "report.html",
        group: Groups = None,
        overwrite: Overwrite = False,
    ) -> None:
        """Write one offline HTML file with the question, the result and the evidence."""
        with handled():
            from sweep.analysis.report.page import report

            _wrote(report(store, out, groups=group or None, overwrite=overwrite))

    @app.command()
    def plot(
        store: Store,
        figure: Annotated[str, typer.Argument(help=_FIGURES)] = "residuals",
        out: Annotated[
            str | None,
            typer.Option("-o", "--out", help="A .png, .svg or .pdf file. By default FIGURE.png."),
        ] = None,
        group: Groups = None,
        select: Annotated[
            list[str] | None,
            typer.Option("-s", "--select", help="Only these cells: r=0.3, r=0.3,0.5 or r=0:0.5."),
        ] = None,
        over: Over = None,
        against: Against = "step",
        model: Model = None,
        window: Window = None,
        x: Annotated[str | None, typer.Option("-x", help="The parameter across.")] = None,
        y: Annotated[str | None, typer.Option("-y", help="The parameter up, for a map.")] = None,
        color: Annotated[str | None, typer.Option(help="The parameter that colours lines.")] = None,
        overlay: Annotated[
            bool | None,
            typer.Option("--overlay/--panels", help="One panel, or one for each group."),
        ] = None,
        logx: Annotated[bool, typer.Option("--logx", help="Steps on a logarithmic axis.")] = False,
        curves: Annotated[int, typer.Option(help="The most cells drawn of each group.")] = 120,
        law: Annotated[
            str | None, typer.Option(help="Draw only the rates of this law, such as algebraic.")
        ] = None,
        column: Annotated[
            str | None, typer.Option(help="The column that the figure summary draws.")
        ] = None,
        size: Annotated[
            tuple[float, float] | None, typer.Option(help="Width and height, in inches.")
        ] = None,
        title: Annotated[str | None, typer.Option(help="A title; '' leaves it out.")] = None,
        xlabel: Annotated[str | None, typer.Option(help="The label of the x axis.")] = None,
        ylabel: Annotated[str | None, typer.Option(help="The label of the y axis.")] = None,
        footnote: Annotated[bool, typer.Option(help="Say what the figure leaves out.")] = True,
        allow_code: AllowCode = False,
        overwrite: Overwrite = False,
    ) -> None:
        """Draw one figure as PNG, SVG or PDF."""
        with handled(), _warnings_in_words():
            from sweep.plotting import plot

            plot(
                store,
                figure,
                groups=group or None,
                select=read_selection(select or []),
                **_rate_options(over, against, model, window),
                x=x,
                y=y,
                color=color,
                overlay=overlay,
                logx=logx,
                curves=curves,
                law=law,
                column=column,
                size=size,
                title=title,
                xlabel=xlabel,
                ylabel=ylabel,
                footnote=footnote,
                allow_code=allow_code,
                file=(file := out or f"{figure}.png"),
                overwrite=overwrite,
            )
            _wrote(file)


def _rate_options(
    over: list[str] | None, against: str, model: str | None, window: str | None
) -> dict[str, Any]:
    """The options of rates as Python takes them. ``--over a,b`` names two axes."""
    axes = [name.strip() for names in over or [] for name in names.split(",")]
    steps = None
    if window is not None:
        first, _, last = window.partition(":")
        try:
            steps = int(first), int(last)
        except ValueError:
            raise InputError(f"cannot read --window {window}", "Write it as 20:60.") from None
    return {"over": axes, "against": against, "model": model, "window": steps}


def read_selection(choices: list[str]) -> dict[str, str]:
    """Read ``--select`` arguments such as ``r=0.3`` into the text given for each parameter."""
    found: dict[str, str] = {}
    for choice in choices:
        name, _, values = (part.strip() for part in choice.partition("="))
        if not (name and values):
            raise InputError(f"cannot read --select {choice}", "Write it as r=0.3.")
        if name in found:
            raise InputError(f"{name} is selected twice", f"Write {name}={found[name]},{values}.")
        found[name] = values
    return found


@contextmanager
def _warnings_in_words() -> Iterator[None]:
    """Print each warning once as a sentence, without the line of our source that gave it."""
    from sweep.terminal.text import say

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SweepWarning)
        yield
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        say(f"warning: {message}", stderr=True, style="yellow")


def _wrote(file: object) -> None:
    from sweep.terminal.text import say

    say(f"Wrote {file}.")
