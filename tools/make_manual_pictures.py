"""Runs pages of the manual, and keeps the pictures that they save in ``docs/images``.

From the root of a clone: ``python -m tools.make_manual_pictures docs/tutorials/*.md``. It also prints the
output that each page quotes.
"""

import contextlib
import sys
import tempfile
from pathlib import Path

from PIL import Image

from tests.workbench.manual import run_page

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"

if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for _, printed in run_page(page):
                print(printed, flush=True)
            for picture in Path().glob("*.png"):
                if f"images/{picture.name}" in page.read_text("utf-8"):
                    Image.open(picture).convert("RGB").quantize(64).save(IMAGES / picture.name, optimize=True)
