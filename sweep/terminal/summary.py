"""``sweep summary``: a short table for each group, showing only digits that are significant."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sweep.analysis import cells
from sweep.analysis.census import headline
from sweep.analysis.draws import hint_for
from sweep.analysis.group import FLOOR, ResultGroup
from sweep.analysis.rate_options import RateOptions
from sweep.analysis.rows import ResultTable
from sweep.analysis.source import Patterns, select_groups
from sweep.terminal.text import say, show_table

Row = Mapping[str, Any]


class _Notes:
    """Remarks that are too long for the table. Each gets a number, and is printed beneath it."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}

    def marked(self, word: str, *remarks: str | None) -> str:
        """The word with the number of each remark. Of a traceback, only the last line is kept."""
        for remark in filter(None, remarks):
            word += f" [{self.numbers.setdefault(headline(remark), len(self.numbers) + 1)}]"
        return word

    def show(self) -> None:
        for remark, number in self.numbers.items():
            say(f"[{number}] {remark}")


def show_summary(store: str, patterns: Patterns, most: int, options: RateOptions) -> None:
    """Print the first ``most`` cells or ensembles of each group that matches."""
    groups = select_groups(store, patterns).with_options(options).groups
    for group in groups:
        if group.traits.unwinds:
            cells.fit_needs(group)  # refuse before anything is printed
    for place, group in enumerate(groups):
        say(f"\n{group.path}" if place else group.path, style="bold")
        _show_group(group, most)
        if group.size > most:
            say(f"… and {group.size - most:,} more. Raise --rows, or use: sweep export")
    if not options.over and (hint := hint_for(groups, store)):
        say(f"\n{hint}")


def _show_group(group: ResultGroup, most: int) -> None:
    labels = [n for n, v in group.parameters.items() if v.dims and not n.startswith("sweep_")]
    notes, rows = _Notes(), []
    for row in _first_rows(group, most):
        remarks = row.get("reason"), row.get(group.name_for("warning"))
        shown = {f">{name}": _label(row[name]) for name in labels}
        shown["status"] = notes.marked(row["status"], *remarks)
        shown |= {f">{name}": row[name] for name in cells.counted(group)}
        if row["status"] == "done":
            shown |= (
                _of_unwinding(group, row, notes) if group.traits.unwinds else _of_criterion(row)
            )
        rows.append(shown)
    fullest = max(rows, key=len, default={})
    headings = [heading for heading in fullest if any(row.get(heading, "") != "" for row in rows)]
    show_table(headings, ([row.get(heading, "") for heading in headings] for row in rows))
    notes.show()


def _first_rows(group: ResultGroup, count: int) -> list[Row]:
    """The first rows of the summary. Only the smallest box of cells that holds them is fitted."""
    sides = {
        axis: slice(math.ceil(count / max(1, math.prod(group.shape[place + 1 :]))))
        for place, axis in enumerate(group.axes)
    }
    rows: list[Row] = []
    for batch in ResultTable("summary", [replace(group, data=group.data.isel(sides))]).batches():
        columns = [values[: count - len(rows)].tolist() for values in batch.values()]
        rows += [dict(zip(batch, row, strict=True)) for row in zip(*columns, strict=True)]
    return rows


def _of_criterion(row: Row) -> dict[str, str]:
    return {
        "verdict": row["verdict"],
        ">last sum": f"{row['partial_sum']:.6g}",
        ">total": _with_error(row["total"], row["total_error"]),
    }


def _of_unwinding(group: ResultGroup, row: Row, notes: _Notes) -> dict[str, str]:
    """A row's results by heading. Without a rate, it has the observed ratio and order instead."""
    new_names = "rate_low", "rate_high", "observed_ratio", "observed_order", "rate_reason"
    low, high, ratio, order, reason = (row[group.name_for(name)] for name in new_names)
    residual, floor, has_rate = row["residual"], row[FLOOR], not math.isnan(row["rate"])
    # Against the degree, the last residuals of different rows belong to different degrees.
    degree = next((f"{row[name]:.6g}" for name in cells.abscissa(group)), "")
    shown = {
        ">degree": degree,
        ">residual": f"{residual:.3e}" if residual > floor else f"≲ {floor:.0e}",
        "rate_model": notes.marked(row["rate_model"], reason),
        ">rate": _with_error(row["rate"], row["rate_error"]),
    }
    if group.options.over or group.options.model:
        ends = (_rounded(end, row["rate_error"]) for end in (low, high))
        shown[">95% interval"] = " to ".join(ends) if has_rate else ""
    window = f"{row['rate_first_step']:.0f}–{row['rate_last_step']:.0f}"
    shown[">steps fitted"] = window if has_rate else ""
    if not has_rate and not math.isnan(ratio):
        shown |= {">observed ratio": f"{ratio:.4g}", ">order": f"{order:.3g}"}
    return shown


def _with_error(value: float, error: float) -> str:
    """``value ± error``. The error shown is never less than the rounding of the value."""
    if math.isnan(value):
        return ""
    if not (0 < error < math.inf and 0 < abs(value) < math.inf):
        return _rounded(value, error)
    return f"{_rounded(value, error)} ± {max(error, 5e-13 * abs(value)):.2g}"


def _rounded(value: float, error: float) -> str:
    """The value, rounded at the error's second digit, and to at most 13 digits."""
    if not (0 < error < math.inf and 0 < abs(value) < math.inf):
        return f"{value:.8g}"
    last_place = math.floor(math.log10(error)) - 1
    shown = round(value, -last_place) or value  # 0.996 may become 1.00, which has one more digit
    digits = math.floor(math.log10(abs(shown))) - last_place + 1
    return f"{shown:#.{min(max(digits, 1), 13)}g}"


def _label(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"
