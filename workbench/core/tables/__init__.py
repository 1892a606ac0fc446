"""The one reader of users' tables: CSV in any locale, workbooks and DataFrames."""

from workbench.core.tables.case import read_case, read_table
from workbench.core.tables.grids import Source
from workbench.core.tables.names import match_name
from workbench.core.tables.spec import Column, TableSpec
from workbench.core.tables.table import Table

__all__ = ["Column", "Source", "Table", "TableSpec", "match_name", "read_case", "read_table"]
