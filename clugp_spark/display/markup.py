"""HTML in which every string is escaped, unless this module made it."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from clugp_spark.formatting import visible

#: Lets a page use its own styles and images, and nothing else.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


class Html(str):
    """Markup that is known to be safe."""


def tag(name: str, *content: str, kind: str = "") -> Html:
    """An element of the CSS class `kind`."""
    inner = "".join(part if isinstance(part, Html) else escape(visible(part)) for part in content)
    opening = f'{name} class="{escape(kind)}"' if kind else name
    return Html(f"<{opening}>{inner}</{name}>")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> Html:
    head = tag("tr", *(tag("th", name) for name in header))
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("table", tag("thead", head), tag("tbody", *body), kind=kind)


def definitions(pairs: Iterable[tuple[str, str]]) -> Html:
    return tag("dl", *(Html(tag("dt", term) + tag("dd", said)) for term, said in pairs))


def section(title: str, explanation: str, *content: str) -> Html:
    return tag("section", tag("h2", title), tag("p", explanation), *content)


def fragment(*content: str) -> Html:
    """The content with its styles, which touch nothing around it: for a notebook."""
    styles = files("clugp_spark.display").joinpath("page.css").read_text(encoding="utf-8")
    return tag("div", tag("style", Html(styles)), *content, kind="clugp")


def page(title: str, body: Html) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{tag('title', title)}</head>\n<body>{body}</body></html>\n"
    )
