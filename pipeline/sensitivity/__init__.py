"""Sensitivity statistics on plain arrays: no files, settings or plots."""
