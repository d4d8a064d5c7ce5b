"""Runs notebooks and stores their outputs, so that they can be read without running them.

    python notebooks/refresh.py [NOTEBOOK ...]

Figures become small PNG images, which Chromium draws. Only a notebook that ran to its end without a
warning is replaced.
"""

import base64
import io
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from PIL import Image
from playwright.sync_api import Page, sync_playwright

from cosim.report.page import plotly_script

PLOTLY = "application/vnd.plotly.v1+json"
WIDTH_PX = 900
COLOURS = 256
"""A palette takes fewer bytes than true colour."""
DRAW = """async (figure) => {
    await Plotly.newPlot('plot', figure.data, figure.layout, {staticPlot: true});
}"""


def picture(page: Page, figure: dict[str, Any]) -> bytes:
    page.evaluate(DRAW, figure)
    image = Image.open(io.BytesIO(page.locator("#plot .main-svg").first.screenshot())).convert(
        "RGB"
    )
    packed = io.BytesIO()
    few = image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
    few.save(packed, "PNG", optimize=True)
    return packed.getvalue()


def refresh(path: Path, page: Page) -> None:
    notebook = nbformat.read(path, as_version=4)
    metadata = dict(notebook.metadata)
    with tempfile.TemporaryDirectory() as folder:
        resources = {"metadata": {"path": folder}}
        NotebookClient(notebook, resources=resources, record_timing=False).execute()
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if output.get("name") == "stderr":
                sys.exit(f"{path.name} warns: {output.text}")
            if figure := output.get("data", {}).get(PLOTLY):
                image = base64.b64encode(picture(page, figure)).decode()
                output.data = {"image/png": image, "text/plain": "<Figure>"}
        if "outputs" in cell:  # A progress bar that has ended leaves an empty one.
            cell.outputs = [o for o in cell.outputs if o.get("data") or o.get("text")]
    notebook.metadata = nbformat.from_dict(metadata)
    content = nbformat.writes(notebook).replace(f"{Path(folder).resolve().as_posix()}/", "")
    path.write_text(f"{content}\n", encoding="utf-8")


def main() -> None:
    paths = [*map(Path, sys.argv[1:])] or sorted(Path(__file__).parent.glob("[0-9]-*.ipynb"))
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (browser := next(filter(None, map(shutil.which, names)), None)):
        sys.exit("The pictures need Chromium or Chrome on the PATH.")
    with sync_playwright() as driver:
        arguments = ["--disable-gpu", "--disable-lcd-text"]
        page = driver.chromium.launch(executable_path=browser, args=arguments).new_page()
        page.set_content(f'<div id="plot" style="width: {WIDTH_PX}px"></div>')
        page.add_script_tag(path=plotly_script())
        for path in paths:
            refresh(path, page)
            print(f"{path.name}: {path.stat().st_size / 1e3:.0f} kB", flush=True)


if __name__ == "__main__":
    main()
