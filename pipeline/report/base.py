"""What the pages share: their frame, `base.html`, and pictures that need no other file."""

import base64
import io
import json
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image

from pipeline.store.files import Provenance, stamp

#: Pixels across a figure in the page: 200 to the inch in print. JPEG keeps the page small.
IMAGE_WIDTH, IMAGE_QUALITY = 1440, 80


def fill(template: str, made: Provenance, /, **values: Any) -> str:
    """Return a page that records how it was made. Every value is escaped."""
    environment = Environment(
        loader=PackageLoader("pipeline", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    return environment.get_template(template).render(record=json.dumps(stamp(made)), **values)


def embedded(picture: Path | io.BytesIO) -> str:
    """Return a picture as a data URL."""
    with Image.open(picture) as original:
        image = original.convert("RGB")
    image.thumbnail((IMAGE_WIDTH, image.height), Image.Resampling.BOX)
    data = io.BytesIO()
    image.save(data, "JPEG", quality=IMAGE_QUALITY, subsampling=0)
    return "data:image/jpeg;base64," + base64.b64encode(data.getvalue()).decode()
