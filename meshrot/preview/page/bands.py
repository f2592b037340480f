"""The page that shows how far a surface is from another."""

from __future__ import annotations

from meshrot.errors import plural
from meshrot.preview.page.document import END, HtmlDocument, fragment, image, text, viewer_pieces, visible
from meshrot.preview.page.shape import pack_shape
from meshrot.preview.picture.still import picture
from meshrot.preview.subject import Subject


def bands_page(subjects: list[Subject]) -> bytes:
    """The page for models that are coloured by their deviation."""
    models = []
    shapes = dict[str, bytes]()
    for subject in subjects:
        bands = []
        for label, colour, triangles in subject.bands:
            shape = pack_shape(triangles, len(triangles))[0] if len(triangles) else None
            shapes |= {shape.key: shape.element()} if shape else {}
            bands.append({"label": label, "colour": colour, "shape": shape and shape.about()})
        models.append({"name": visible(subject.name), "caption": visible(subject.caption), "bands": bands})
    title = subjects[0].name if len(subjects) == 1 else plural(len(subjects), "model")
    document, still = (
        HtmlDocument("bands_page", "turns"),
        image(picture(subjects[:4], False), "the deviation"),
    )
    body = fragment("bands", title=text(title), still=still, **viewer_pieces())
    start = document.start(f"{title} - meshrot deviation")
    return (start + body + document.script({"models": models})).encode() + b"".join(shapes.values()) + END
