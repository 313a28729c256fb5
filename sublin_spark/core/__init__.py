"""Plain records and array helpers that every layer shares. No files, no Spark."""
