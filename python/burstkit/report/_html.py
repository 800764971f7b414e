"""The frame of a page. Arguments are text, to be escaped here, unless they are called markup."""

from collections.abc import Iterable
from html import escape
from importlib.resources import files

from burstkit import __version__

# Should some text ever escape its escaping, the browser still runs and fetches nothing.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def page(title: str, subtitle: str, markup: Iterable[str], extra_css: str = "") -> str:
    css = files("burstkit.report").joinpath("page.css").read_text(encoding="utf-8")
    body = "\n".join(markup)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title>
<style>{css}{extra_css}</style>
</head>
<body>
<header><h1>{escape(title)}</h1><p>{escape(subtitle)}</p></header>
{body}
<footer>Made by burstkit {__version__}.</footer>
</body>
</html>
"""


def section(heading: str, note: str, *markup: str) -> str:
    explanation = f'<p class="note">{escape(note)}</p>' if note else ""
    return f"<section><h2>{escape(heading)}</h2>{explanation}{''.join(markup)}</section>"


def block(classes: str, markup: Iterable[str]) -> str:
    return f'<div class="{classes}">{"".join(markup)}</div>'


def caution(heading: str, items: Iterable[str]) -> str:
    return block("caution", [f"<h3>{escape(heading)}</h3>", bullets(items)])


def bullets(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"
