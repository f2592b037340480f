"""A batch's report as one self-contained HTML page, with the files that need attention first."""

from __future__ import annotations

import base64
import html
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO

from meshrot.errors import plural
from meshrot.files.source import copy_bytes, spool

_SECTIONS = {
    "failed": "Failed",
    "support": "Need support",
    "warned": "With warnings",
    "done": "Done",
    "skipped": "Skipped",
}
_POSE_ROWS = {
    "contact_area": "Contact (mm²)",
    "overhang_area": "Overhang (mm²)",
    "support_volume": "Support (mm³)",
    "height": "Height (mm)",
    "stands": "Stands",
}
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>meshrot report</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #212730; background: #f3f5f7;
  max-width: 1200px; margin: auto; padding: 24px }
h1 { margin: 0 0 12px }
h2 { margin: 32px 0 12px }
h3 { margin: 0; font-size: 16px; overflow-wrap: anywhere }
p { margin: 4px 0; overflow-wrap: anywhere }
nav a { display: inline-block; margin: 0 8px 8px 0; padding: 5px 14px; background: #fff; color: inherit;
  text-decoration: none; border: 2px solid var(--tone); border-radius: 16px }
article { background: #fff; padding: 14px 18px; margin-bottom: 12px; break-inside: avoid;
  border-left: 5px solid var(--tone); border-radius: 8px }
.failed { --tone: #d63031 }
.support { --tone: #f58220 }
.warned { --tone: #e3bb12 }
.done { --tone: #2fa356 }
.skipped { --tone: #9aa2ad }
.row { display: flex; flex-wrap: wrap; gap: 8px 20px; align-items: center }
figure { margin: 0; text-align: center }
img { display: block; max-width: 100% }
figcaption, th, .faint { color: #646c78; font-weight: 400; font-size: 13px }
th, td { padding: 2px 6px; text-align: right; font-variant-numeric: tabular-nums }
th:first-child { text-align: left }
.error { color: #b3201f }
.warning { color: #8a5a00 }
</style></head><body>
"""


class Page:
    """Collects each file's card in its section, on disk, until the totals are known."""

    def __init__(self, stack: ExitStack) -> None:
        self.counts: Counter[str] = Counter()
        self.cards = {section: stack.enter_context(spool()) for section in _SECTIONS}
        self.has_poses = False

    def add(self, record: dict[str, Any], thumbnails: tuple[bytes, ...]) -> None:
        """Add a file, from the object that `--json` prints."""
        section = record["status"]
        if section not in ("failed", "skipped"):
            needs_support = any("needs support" in warning for warning in record["warnings"])
            section = (
                "support"
                if needs_support and "after" in record
                else "warned"
                if record["warnings"]
                else "done"
            )
        self.counts[section] += 1
        self.has_poses |= "after" in record
        self.cards[section].write(_card(record, thumbnails).encode())


@contextmanager
def open_page(file: BinaryIO) -> Iterator[Page]:
    """A page that is written to `file` when the block ends."""
    with ExitStack() as stack:
        page = Page(stack)
        yield page
        present = [section for section in _SECTIONS if page.counts[section]]
        links = "".join(f'<a class="{s}" href="#{s}">{_SECTIONS[s]}: {page.counts[s]:,}</a>' for s in present)
        total = plural(page.counts.total(), "file")
        key = "Each pose is seen from above and through the bed. Green lies on the bed; red overhangs."
        file.write(f"{_HEAD}<h1>meshrot report: {total}</h1><nav>{links}</nav>\n".encode())
        file.write(f'<p class="faint">{key}</p>\n'.encode() if page.has_poses else b"")
        for section in present:
            file.write(f'<section class="{section}" id="{section}"><h2>{_SECTIONS[section]}</h2>\n'.encode())
            page.cards[section].seek(0)
            copy_bytes(page.cards[section], file.write)
            file.write(b"</section>\n")
        file.write(b"</body></html>\n")


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float | int):
        return f"{value:,.1f}" if isinstance(value, float) else f"{value:,}"
    return html.escape("".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(value)))


def _card(record: dict[str, Any], thumbnails: tuple[bytes, ...]) -> str:
    def message(text: str) -> str:
        return _text(text.removeprefix(f"{record['input']}: "))

    parts = [f"<article><h3>{_text(record['input'])}</h3>"]
    if record["error"]:
        return f'{parts[0]}<p class="error">{message(record["error"])}</p></article>\n'
    if record["output"]:
        verb = {"planned": "would be written to", "skipped": "already there:"}.get(
            record["status"], "written to"
        )
        parts.append(f'<p class="faint">{verb} {_text(record["output"])}</p>')
    parts.append('<div class="row">')
    for name, image in zip(("before", "after") if record["output"] else ("model",), thumbnails, strict=False):
        source = f"data:image/jpeg;base64,{base64.b64encode(image).decode()}"
        parts.append(f'<figure><img alt="{name}" src="{source}"><figcaption>{name}</figcaption></figure>')
    parts.append(f"<table>{''.join(_rows(record))}</table></div>")
    if record.get("reason"):
        parts.append(f"<p>{_text(record['reason'])}</p>")
    parts += [f'<p class="warning">Warning: {message(warning)}</p>' for warning in record["warnings"]]
    return "".join(parts) + "</article>\n"


def _rows(record: dict[str, Any]) -> Iterator[str]:
    def row(label: str, *values: object) -> str:
        return f"<tr><th>{label}</th>{''.join(f'<td>{_text(value)}</td>' for value in values)}</tr>"

    if "after" in record:
        yield "<tr><th></th><th>before</th><th>after</th></tr>"
        yield from (
            row(label, record["before"][key], record["after"][key]) for key, label in _POSE_ROWS.items()
        )
        return
    if record.get("size"):
        yield row("Size", " x ".join(f"{length:.5g}" for length in record["size"]))
    yield from (
        row(key.title(), record[key]) for key in ("facets", "volume", "area", "watertight") if key in record
    )
    if "verification" in record:
        yield row("Verified within", f"{record['verification']['max_deviation']:.2g}")
    for index, numbers in enumerate(record.get("matrix", ())[:3]):
        yield row("" if index else "Matrix", *(f"{round(x, 4) + 0.0:g}" for x in numbers))
