"""Sets the equations of the site as MathML, and lists the public names in its reference.

The pages write LaTeX between dollar signs or in a ``math`` block, which code hosts render too.
Browsers set MathML by themselves, so the site needs no script and no network.
"""

import html
import re
from importlib import import_module
from typing import Any

from latex2mathml.converter import convert

_INLINE = re.compile(r'<span class="arithmatex">\\\((.*?)\\\)</span>', re.DOTALL)
_DISPLAYED = re.compile(r'<div class="arithmatex">\\\[(.*?)\\\]</div>', re.DOTALL)
_FUNCTION = re.compile(r"<mi>(sinh?|cosh?|tanh?|cot|arctan|ln|log|exp)</mi>")
_PACKAGE = re.compile(r"^::: (\S+)$", re.MULTILINE)


def _mathml(latex: str, display: str) -> str:
    """Return an equation as MathML. A command that is not known would be shown as it is typed."""
    mathml: str = convert(latex.strip(), display=display)
    if unknown := re.search(r"\\[A-Za-z]+", mathml):
        raise ValueError(f"{unknown[0]} cannot be set, in the equation {latex}")
    # The converter leaves no space around the name of a function.
    return _FUNCTION.sub(r'<mo lspace="0.15em" rspace="0.15em">\1</mo>', mathml)


def _displayed(latex: str) -> str:
    return f'<div class="equation">{_mathml(latex, "block")}</div>'


def _kept_for_later(latex: str, *_: Any, **__: Any) -> str:
    """Mark a ``math`` block as arithmatex does. An error raised here would be swallowed."""
    return f'<div class="arithmatex">\\[{html.escape(latex)}\\]</div>'


def on_config(config: Any) -> None:
    """Declare the ``math`` block."""
    fence = {"name": "math", "class": "arithmatex", "format": _kept_for_later}
    config.mdx_configs.setdefault("pymdownx.superfences", {})["custom_fences"] = [fence]


def _public_names(package: str) -> str:
    return "\n\n".join(f"::: {package}.{name}" for name in import_module(package).__all__)


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Put a package's public names in its place. Its own docstring is for those who work on it."""
    return _PACKAGE.sub(lambda found: _public_names(found[1]), markdown)


def on_page_content(page_html: str, **_: Any) -> str:
    """Set the equations of a page."""
    page_html = _INLINE.sub(lambda found: _mathml(html.unescape(found[1]), "inline"), page_html)
    return _DISPLAYED.sub(lambda found: _displayed(html.unescape(found[1])), page_html)
