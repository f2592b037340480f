"""Putting a page together from the files in html/, css/ and js/, and getting users' text into it as text."""

from __future__ import annotations

import base64
import hashlib
import html
import json
import re
from importlib.resources import files
from string import Template

END = b"</body>\n</html>\n"
_IMPORT = re.compile(r'^import (\{[^}]*\}) from "\./(\w+)\.js";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?(?:function|class|const) (\w+))", re.MULTILINE)


def fragment(name: str, **pieces: str) -> str:
    """The file html/NAME.html, with each `$piece` replaced by HTML that is already escaped."""
    return Template(_read("html", f"{name}.html")).substitute(pieces)


def viewer_pieces() -> dict[str, str]:
    """What both pages have: the viewer, and the help on moving about in it."""
    return {"viewer": fragment("viewer"), "moving": fragment("moving")}


class HtmlDocument:
    """The start and the script of a page. Its policy allows these, inline pictures and nothing else."""

    def __init__(self, module: str, *styles: str) -> None:
        self._script = _linked(module)
        self._style = "".join(_read("css", f"{name}.css") for name in ("base", "viewer", *styles))

    def start(self, title: str) -> str:
        """Everything up to the body's content."""
        policy = (
            f"default-src 'none'; img-src data:; style-src {_digest(self._style)}; "
            f"script-src {_digest(self._script)}; base-uri 'none'; form-action 'none'"
        )
        return fragment("head", policy=policy, title=text(title), style=self._style)

    def script(self, data: object) -> str:
        """The page's data and the script that reads it."""
        return f"{json_element(data, 'data')}\n<script>{self._script}</script>\n"


def visible(value: str) -> str:
    """Text in which control characters and undecodable bytes are spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in value)


def text(value: str) -> str:
    """Any text as HTML."""
    return html.escape(visible(value))


def json_element(data: object, name: str | None = None) -> str:
    """Data for the script. Without a `<`, nothing in it can end the element."""
    content = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    label = f' id="{name}"' if name else ""
    return f'<script type="application/json"{label}>{content}</script>'


def image(content: bytes, description: str) -> str:
    """A PNG or a JPEG, inline."""
    kind = "png" if content.startswith(b"\x89PNG") else "jpeg"
    return (
        f'<img alt="{text(description)}" src="data:image/{kind};base64,{base64.b64encode(content).decode()}">'
    )


def _read(folder: str, name: str) -> str:
    # As text, so that CRLF from a checkout becomes the LF over which a browser takes the digest.
    return (files("meshrot.preview.page") / folder / name).read_text(encoding="utf-8")


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def _linked(entry: str) -> str:
    """A module and all that it imports as one script, since an inline script can import nothing.

    Each module becomes a function that returns its exports. Only `import { a, b } from "./name.js";` and
    `export` before a function, a class or one constant are understood.
    """
    modules: dict[str, str] = {}

    def link(name: str) -> None:
        source = _read("js", f"{name}.js")
        for _, needed in _IMPORT.findall(source):
            if needed not in modules:
                link(needed)
        exports = ", ".join(exported for _, exported in _EXPORT.findall(source))
        body = _EXPORT.sub(r"\1", _IMPORT.sub(r"const \1 = modules.\2;", source))
        modules[name] = f"modules.{name} = (() => {{\n{body}return {{ {exports} }};\n}})();\n"

    link(entry)
    return '"use strict";\nconst modules = {};\n' + "".join(modules.values())
