"""Writes files without ever costing the user one."""
