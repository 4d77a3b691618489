"""Sheets as tables: their headers, the roles of their columns, and their rows."""
