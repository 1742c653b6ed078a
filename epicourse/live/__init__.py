"""Figures whose model is solved in the reader's browser. docs/live.md describes the files."""
