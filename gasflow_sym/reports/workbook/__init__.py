"""`gasflow run --workbook`: a run as live formulas."""

from gasflow_sym.reports.workbook.writing import write_workbook

__all__ = ["write_workbook"]
