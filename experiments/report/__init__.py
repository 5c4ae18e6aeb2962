"""The report of a run, a simulation or a comparison: one HTML file to hand on."""

from experiments.report.writing import write_report

__all__ = ["write_report"]
