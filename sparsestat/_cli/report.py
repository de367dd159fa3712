"""Plots as files, and the one-file HTML report."""

import base64
import html
import io
import os
from collections.abc import Callable, Mapping, Sequence

from .._report.summary import Summary, printable

Drawing = Callable[[], object]  # it makes a figure of its own

_STYLE = (
    "body{font:15px sans-serif;max-width:60em;margin:2em auto;padding:0 1em;overflow-wrap:anywhere}"
    "img{max-width:min(100%,52em)}"
)


def picture(draw: Drawing, file_format: str) -> bytes:
    # On import, Matplotlib refuses a backend that is not installed, such as a calling notebook's.
    inherited = os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib.pyplot as plt
    finally:
        if inherited is not None:
            os.environ["MPLBACKEND"] = inherited
    plt.switch_backend("agg")  # which needs no display
    draw()
    stream = io.BytesIO()
    plt.savefig(stream, format=file_format, dpi=130)
    plt.close()
    return stream.getvalue()


def page(
    title: str,
    summary: Summary,
    drawings: Mapping[str, Drawing],
    warnings: Sequence[str],
    remarks: Sequence[str],
    further: Sequence[Summary] = (),
) -> str:
    """`drawings` are by caption. The `further` summaries follow the first's facts."""
    heading = html.escape(printable(title))
    facts, table = summary._html_parts()
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{heading}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{heading}</h1>",
        *(f"<p><strong>Warning:</strong> {html.escape(printable(text))}</p>" for text in warnings),
        facts,
        *(f"<p>{html.escape(text)}</p>" for text in remarks),
        *(one.as_html() for one in further),
    ]
    for caption, draw in drawings.items():
        image = base64.b64encode(picture(draw, "png")).decode()
        parts.append(f'<h2>{caption}</h2>\n<img alt="{caption}" src="data:image/png;base64,{image}">')
    return "\n".join([*parts, "<h2>Table</h2>", table, "</body>\n</html>\n"])
