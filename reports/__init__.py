"""Results to HTML, Markdown, CSV, LaTeX, JSON, VTU and figures. Nothing is solved here."""

from .folder import write

__all__ = ["write"]
