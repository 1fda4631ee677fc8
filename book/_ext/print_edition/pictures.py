"""Write each picture in a form that XeLaTeX takes, and stills in place of each slider."""

import base64
import hashlib
import io
import re
import subprocess
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup
from docutils import nodes
from PIL import Image
from sphinx.transforms.post_transforms import SphinxPostTransform

from .tree import latex

POINTS_PER_PIXEL = 0.6  # The lettering of a figure is then the size of its caption's.
SLIDER_WIDTH = 680  # pixels, as on the site
_INSTRUCTION = re.compile(r"(?:^|(?<=\. ))\s*(?:Move|Drag) the slider\b.*?\.(?:\s+|$)", re.DOTALL)


def choose_stills(count: int, start: int) -> list[int]:
    """Return the frame that the author opens on and the one farthest from it, to show a change."""
    return sorted([start, 0 if start > (count - 1) / 2 else count - 1])


class PrintPictures(SphinxPostTransform):
    """Convert the pictures, while a slider's HTML is still there to take the frames from."""

    default_priority = 3
    formats = ("latex",)

    def run(self, **kwargs: Any) -> None:
        for form in list(self.document.findall(nodes.container)):
            if form.get("mime_type") == "text/html" and "mbqp-slider" in form.astext():
                self.freeze(form.parent, BeautifulSoup(form.astext(), "html.parser"))
        for image in list(self.document.findall(nodes.image)):
            source = Path(self.env.srcdir, image["uri"])
            width = re.fullmatch(r"(\d+)(?:px)?", str(image.get("width", "")))
            if source.is_file():  # If not, Sphinx has warned of it.
                picture = self.picture(source.read_bytes(), source.suffix, width and int(width[1]))
                image.replace_self(picture)

    def freeze(self, output: nodes.Element, slider: BeautifulSoup) -> None:
        """Replace a slider by two of its frames, and make its caption say which they are."""
        frames = slider.find_all("img")
        stills = [frames[k] for k in choose_stills(len(frames), int(slider.input["value"]))]
        caption = output.parent.next_node(nodes.caption)
        if caption is not None:
            for text in [child for child in caption.children if isinstance(child, nodes.Text)]:
                caption.replace(text, nodes.Text(_INSTRUCTION.sub("", text)))
            upper, lower = (still["data-text"].replace(" ", "\xa0") for still in stills)
            note = f"Two stills from the website’s slider: {upper} (top) and {lower} (bottom). "
            caption.insert(0, nodes.Text(note))
        images = [base64.b64decode(still["src"].partition(",")[2]) for still in stills]
        output.replace_self([self.picture(image, ".webp", SLIDER_WIDTH) for image in images])

    def picture(self, data: bytes, suffix: str, pixels: int | None) -> nodes.raw:
        """Write a picture beside the LaTeX file, and return the node that shows it."""
        name = hashlib.sha256(data).hexdigest()[:16] + (".pdf" if suffix == ".svg" else ".png")
        file = Path(self.app.outdir, name)
        if not file.exists() and suffix == ".svg":
            subprocess.run(["rsvg-convert", "-f", "pdf", "-o", file], input=data, check=True)
        elif not file.exists():
            # Without transparency, a PNG goes into the PDF as it is, which is many times faster.
            image = Image.open(io.BytesIO(data)).convert("RGBA")
            paper = Image.new("RGBA", image.size, "white")
            Image.alpha_composite(paper, image).convert("RGB").save(file)
        size = f"width={pixels * POINTS_PER_PIXEL:.0f}bp" if pixels else ""
        return latex(rf"\bookpicture{{{size}}}{{{name}}}")
