"""What a store holds: counts, reasons, results at a glance, and damage."""

from __future__ import annotations

from collections.abc import Iterable

from sweep.analysis.census import Census
from sweep.analysis.overview import Span
from sweep.store.layout import Status
from sweep.store.verify import Damage
from sweep.terminal.text import counted, say, show_table

_MOST_LINES = 12


def totals(census: Census) -> str:
    order = Status.DONE, Status.INVALID, Status.FAILED, Status.PENDING
    return ", ".join(f"{census[status]:,} {status.name.lower()}" for status in order)


def show_counts(census: Census) -> None:
    rows = [
        [path, *(counts[status] for status in Status)] for path, counts in census.groups.items()
    ]
    rows.append(["all", *(census[status] for status in Status)])
    show_table(["group", *(f">{status.name.lower()}" for status in Status)], rows)


def show_reasons(census: Census, *, tracebacks: bool = False) -> None:
    reasons = sorted(census.reasons, key=lambda reason: reason.status != "failed")
    for reason in reasons if tracebacks else reasons[:_MOST_LINES]:
        cell = ", ".join(f"{name} = {value}" for name, value in reason.cell.items())
        where = f" ({'first ' * (reason.cells > 1)}at {cell})" if cell else ""
        say(f"{reason.group}: {reason.cells:,} {reason.status}: {reason.headline}{where}")
        if tracebacks and reason.reason != reason.headline:
            say(reason.reason, style="dim")
    if len(reasons) > _MOST_LINES and not tracebacks:
        say(f"… and {counted(len(reasons) - _MOST_LINES, 'more reason')}: see sweep status")


def show_spans(spans: Iterable[Span]) -> None:
    if not (spans := list(spans)):
        return
    rows = [
        [
            span.group,
            span.verdict.name.lower() if span.verdict is not None else "",
            f"{span.cells:,}{'*' * span.is_sample}",
            "sum" if span.quantity == "partial_sum" else span.quantity,
            *(_above(value, span) for value in (span.least, span.most)),
            f"{span.floor:.0e}",
        ]
        for span in spans
    ]
    headings = ["group", "Σ(1−|α|)", ">done", "last", ">least", ">most", ">error"]
    if all(span.verdict is None for span in spans):
        headings, *rows = ([row[0], *row[2:]] for row in (headings, *rows))
    show_table(headings, rows)
    if any(span.is_sample for span in spans):
        say("* a sample: the other cells were not read for this table")


def _above(value: float, span: Span) -> str:
    """Digits below the error mean nothing."""
    return "< error" if value < span.least_floor else f"{value:.2g}"


def show_damage(damage: list[Damage]) -> None:
    for item in damage[: 4 * _MOST_LINES]:
        cells = "the whole group" if item.cells is None else counted(item.cells, "cell")
        say(f"{item.group}: {item.cause} ({cells})")
    if len(damage) > 4 * _MOST_LINES:
        say(f"… and {len(damage) - 4 * _MOST_LINES:,} more")
