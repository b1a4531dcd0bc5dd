"""Draw the gallery's pictures by running the scripts on its pages."""

import contextlib
import re
from pathlib import Path

import matplotlib

FOLDER = Path(__file__).resolve().parents[1] / "gallery"
#: The script on the page NAME.md saves the picture NAME.png.
PICTURES = [f"{page.stem}.png" for page in sorted(FOLDER.glob("*.md")) if page.stem != "index"]


def run_script(picture: Path) -> None:
    """Run the script that saves this picture, in the folder where the picture belongs."""
    page = (FOLDER / f"{picture.stem}.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"```python\n(.*?)```", page, re.S))
    with contextlib.chdir(picture.parent), matplotlib.rc_context({"savefig.dpi": 130}):
        exec(script, {})
