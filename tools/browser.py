import os
import shutil
from typing import Any

from selenium import webdriver


def chromium() -> Any:
    """Headless, and kept off the network."""
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or shutil.which("chromium-browser") or ""
    for flag in (
        "headless",
        "window-size=1280,900",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
        *(["no-sandbox"] if os.geteuid() == 0 else []),
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    driver = shutil.which("chromedriver")
    if driver is None:
        raise RuntimeError("chromedriver is not on the PATH. Run tools/setup.sh web.")
    return webdriver.Chrome(options, webdriver.ChromeService(driver))
