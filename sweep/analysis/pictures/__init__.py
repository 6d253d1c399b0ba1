"""Figures of results, and a report that gathers them."""

from sweep.analysis.pictures.figures import plot
from sweep.analysis.pictures.page import report

__all__ = ["plot", "report"]
