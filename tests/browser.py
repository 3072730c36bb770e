"""A report in Chromium."""

import os

from tests import tools

PROBE = """<script>
const shown = () => [...document.querySelector(".pair").children]
  .filter(image => image.alt && getComputedStyle(image).display != "none");
const slider = document.querySelector("input"), select = document.querySelector("#before");
select.value = chosen; select.dispatchEvent(new Event("change"));
slider.value = 20; slider.dispatchEvent(new Event("input"));
const facts = image => [image.alt, image.naturalWidth, getComputedStyle(image).clipPath];
onload = () => document.title = shown().map(facts).join("|");
</script>"""


def probed(report, chosen):
    """The page after `chosen` is put on the left and the slider is moved."""
    page = report.read_text(encoding="utf-8")
    report.write_text(f"{page}<script>const chosen = {chosen!r}</script>{PROBE}", encoding="utf-8")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    sandbox = "--no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    return tools.program(
        "chromium",
        flags,
        sandbox,
        [f"--user-data-dir={report.parent / 'profile'}", "--dump-dom", report.as_uri()],
    )
