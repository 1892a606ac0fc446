"""Notebooks run headlessly as reports. Its public face is the `workbench` command."""
