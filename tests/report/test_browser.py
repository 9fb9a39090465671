"""The report in a real browser."""

import os
import shutil

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By

import napari_elastic_shapes as es

from helpers import ellipse, label_image, star

NAME = "a very long name of a field </script><b>$x$ & more"
FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking"
FLAGS += " disable-component-update disable-sync disable-dev-shm-usage window-size=1100,900"
# The orange pixels of a picture as the browser has drawn it, from its middle.
FIND_ORANGE = """
const image = arguments[0], canvas = document.createElement("canvas");
const box = image.getBoundingClientRect();
[canvas.width, canvas.height] = [box.width, box.height];
const context = canvas.getContext("2d");
context.drawImage(image, 0, 0, box.width, box.height);
const pixels = context.getImageData(0, 0, canvas.width, canvas.height).data, found = [];
for (let at = 0; at < pixels.length; at += 4) {
  if (pixels[at] - pixels[at + 2] > 120) {
    found.push([at / 4 % canvas.width - box.width / 2, at / 4 / canvas.width - box.height / 2]);
  }
}
return found;
"""


@pytest.fixture
def browser(tmp_path):
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("install chromium and its driver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in *FLAGS.split(), f"user-data-dir={tmp_path / 'profile'}":
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # it does not start as root otherwise
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield session


def test_pointing_names_the_cell(browser, tmp_path):
    plain = label_image([ellipse(1 + k / 10) for k in range(6)])
    study = es.Study.from_labels({"plain": plain, NAME: 7 * label_image([star(5)])})
    study.set_conditions("plain", kind="a")
    study.set_conditions(NAME, kind="b <i>")
    alone = tmp_path / "alone.html"
    study.report(tmp_path / "out", "kind").rename(alone)
    browser.get(alone.as_uri())
    tip, solidity = browser.find_element(By.ID, "tip"), study.table["solidity"].iloc[-1]

    for name in "gallery", "means", "map":
        for width in 1100, 600:
            browser.set_window_size(width, 900)
            image = browser.find_element(By.ID, name)
            browser.execute_async_script(
                "arguments[0].scrollIntoView({block: 'center'}); setTimeout(arguments[1], 100)",
                image,
            )
            orange = np.array(browser.execute_script(FIND_ORANGE, image))
            lowest = orange[orange[:, 1] > orange[:, 1].max() - 10]  # not the legend or the mean
            ActionChains(browser, 0).move_to_element_with_offset(
                image, *lowest.mean(0).round().tolist()
            ).perform()
            lines = tip.text.splitlines()
            assert lines[:3] == [f"{NAME}/7", "kind", "b <i>"], (name, width)
            assert float(lines[lines.index("solidity") + 1]) == pytest.approx(solidity, abs=1e-4)
            assert tip.rect["x"] + tip.rect["width"] <= width
    ActionChains(browser, 0).move_to_element(browser.find_element(By.TAG_NAME, "h1")).perform()
    assert not tip.is_displayed()

    images = "return [...document.images].every(image => image.naturalWidth > 0)"
    assert browser.execute_script(images)
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.find_elements(By.CSS_SELECTOR, "b, i") == []
    assert browser.get_log("browser") == []
