"""Sets the equations of the site as MathML, and sees that its reference is complete.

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


def _mathml(latex: str, display: str) -> str:
    """Return an equation as MathML. A command that is not known would be shown as it is typed."""
    mathml: str = convert(latex.strip(), display=display)
    if unknown := re.search(r"\\[A-Za-z]+", mathml):
        raise ValueError(f"{unknown[0]} cannot be set, in the equation {latex}")
    return mathml


def _displayed(latex: str) -> str:
    return f'<div class="equation">{_mathml(latex, "block")}</div>'


def _kept_for_later(latex: str, *_: Any, **__: Any) -> str:
    """Mark a ``math`` block as arithmatex does. An error raised here would be swallowed."""
    return f'<div class="arithmatex">\\[{html.escape(latex)}\\]</div>'


def _check_reference(markdown: str, page_html: str) -> None:
    """Refuse a page that lacks a public name, as it would one that has no docstring."""
    for package in re.findall(r"^::: (\S+)", markdown, re.MULTILINE):
        names = import_module(package).__all__
        if missing := [name for name in names if f'id="{package}.{name}"' not in page_html]:
            raise ValueError(f"the reference of {package} lacks {missing}; add their docstrings")


def on_config(config: Any) -> None:
    """Declare the ``math`` block."""
    fence = {"name": "math", "class": "arithmatex", "format": _kept_for_later}
    config.mdx_configs.setdefault("pymdownx.superfences", {})["custom_fences"] = [fence]


def on_page_content(page_html: str, page: Any, **_: Any) -> str:
    """Set the equations of a page."""
    _check_reference(page.markdown, page_html)
    page_html = _INLINE.sub(lambda found: _mathml(html.unescape(found[1]), "inline"), page_html)
    return _DISPLAYED.sub(lambda found: _displayed(html.unescape(found[1])), page_html)
