"""Results to HTML, Markdown, CSV, LaTeX, JSON, VTU and figures. Nothing is solved here.

This package may import `problem`, and of `studies` only the report elements.
"""

from ..studies.describe.elements import Document
from .folder import write

__all__ = ["Document", "write"]
