"""The report in a real browser, with the network switched off."""

import shutil
import struct

import numpy as np
import pytest
from scripted_runs import COLLIDING, ODD_NAMES, drill_round, tour

from sb60_analysis.report import picture
from sb60_analysis.report.charts import run_charts
from sb60_analysis.report.run_folder import finish_ablation, finish_run
from sb60_analysis.report.timeline import Timeline
from sb60_core.errors import InputError, Sb60Error

needs_browser = pytest.mark.skipif(not picture.find_browser(), reason="no Chromium on the PATH")
BOOM = "document.getElementById('stage').data?.find((trace) => trace.name === 'boom')"


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, report, width=900):
        size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": width < 600}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        self.driver.get(report.as_uri())
        self.until("document.body.dataset.ready")

    def value(self, script):
        return self.driver.execute_script(f"return {script}")

    def until(self, script):
        from selenium.webdriver.support.wait import WebDriverWait

        wait = WebDriverWait(self.driver, 60, poll_frequency=0.1)
        return wait.until(lambda _: self.value(script), f"{script}: {self.errors()}")

    def text(self, selector):
        return self.value(f"[...document.querySelectorAll({selector!r})].map((e) => e.textContent)")

    def press(self, label):
        buttons = "[...document.querySelectorAll('button')]"
        self.value(f"{buttons}.findLast((button) => button.textContent === {label!r}).click()")

    def scrub(self, time):
        self.driver.execute_script(
            "const scrubber = document.getElementById('scrubber');"
            f"scrubber.value = {time}; scrubber.dispatchEvent(new Event('input'))"
        )

    def errors(self):
        self.log = getattr(self, "log", []) + self.driver.get_log("browser")
        return [entry["message"] for entry in self.log if entry["level"] == "SEVERE"]


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver")
    if not picture.find_browser() or not shutil.which("chromedriver"):
        pytest.skip("no Chromium or no chromedriver on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = picture.find_browser()
    for flag in picture.browser_flags(tmp_path_factory.mktemp("profile")):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        driver.set_network_conditions(offline=True, latency=0, throughput=0)
        yield driver


@pytest.fixture
def page(driver):
    yield (page := Page(driver))
    assert page.errors() == []
    assert page.value("performance.getEntriesByType('resource').length") == 0
    assert page.value(
        "document.documentElement.scrollWidth <= document.documentElement.clientWidth"
    )


@pytest.fixture(scope="module")
def crossed(boom, tmp_path_factory):
    out = tmp_path_factory.mktemp("ablation") / "neither"
    script = tour(boom, [COLLIDING[0], boom.home], ODD_NAMES, planner="direct", barrier="off")
    return out, script.run(out)


def test_charts_keep_the_extremes_of_the_summary(crossed):
    summary, charts = crossed[1].summary, run_charts(Timeline(crossed[1]))
    peaks = {
        chart["title"]: np.concatenate([series["y"] for series in chart["series"]])
        for chart in charts
    }
    assert np.nanmin(peaks["Margin by pair"]) == pytest.approx(summary["min_margin_mm"])
    assert np.nanmax(peaks["Position error"]) == pytest.approx(summary["max_position_mm"])
    assert np.nanmax(abs(peaks["Joint rate"])) == pytest.approx(100 * summary["velocity_use"])
    assert np.nanmax(peaks["Filter intervention"]) == 0.25  # on one tick of each hop


def test_scrubbing_moves_the_boom_to_where_it_was(page, crossed, boom):
    out, run = crossed
    page.open(out / "report.html")
    assert page.text("h1") == ["Margin crossed; 2 of 2 targets reached"]
    page.until(BOOM)
    stage, pictures = page.driver.find_element("id", "stage"), []
    for time, q in [(4.5, COLLIDING[0]), (9.5, boom.home)]:
        page.scrub(time)
        tops = boom.trace(q).ends[0, :, :, 2].max(axis=1) + [c.radius for c in boom.capsules]
        page.until(f"Math.abs(Math.max(...{BOOM}.z) - {tops.max()}) < 0.01")
        assert page.value(f"Math.min(...{BOOM}.intensity) < 0") == (time == 4.5)
        page.value("document.querySelector('.readout').style.display = 'none'")
        pictures.append(stage.screenshot_as_png)
    assert pictures[0] != pictures[1]

    page.press("Least margin")
    assert page.text("#now-margin")[0].startswith(f"{run.summary['min_margin_mm']:.1f} mm")
    before = page.value("document.getElementById('scrubber').valueAsNumber")
    page.press("Play")
    page.until(f"document.getElementById('scrubber').valueAsNumber > {before + 0.2}")
    page.press("Pause")

    page.value("void Plotly.relayout('chart-0', {'xaxis.range[0]': 3, 'xaxis.range[1]': 5})")
    page.until("document.getElementById('chart-3').layout.xaxis.range.join() === '3,5'")


@pytest.mark.slow
def test_a_round_shows_its_face_and_names_stay_text_on_a_phone(page, boom, tmp_path):
    drill_round(boom).run(tmp_path)
    page.open(tmp_path / "report.html", width=360)
    assert page.text(".job b") == ["<i>round</i>"]
    assert page.text("#targets tbody th") == [*ODD_NAMES, "-far"]
    assert page.text(".causes li") == ["-far boom_lift is at its <limit>"]
    assert page.text("#face .textpoint") == ["1", "2", "✕"]
    page.press("Hole ids")
    page.until("document.querySelector('#face').textContent.includes('<b>Hål<')")
    lefts = page.value(
        "[...document.querySelectorAll('#face .point')].map((e) => e.getBoundingClientRect().x)"
    )
    assert lefts == sorted(lefts, reverse=True), "greater y lies further left"
    page.value("document.querySelectorAll('[data-target]')[1].click()")
    assert page.text("#now-target") == [f"At hole {ODD_NAMES[1]} · no. 2 in order · set-up 2"]
    assert page.value("window.hacked") is None


@pytest.mark.slow
def test_an_ablation_compares_its_modes(page, crossed, boom):
    out, run = crossed
    clear = tour(boom, [boom.home] * 2, ODD_NAMES, planner="detour", barrier="paper")
    finish_ablation(out.parent, {"neither": run, "full": clear.run(out.parent / "full")})
    page.open(out.parent / "report.html")
    assert page.text("#comparison thead th") == ["", "Full", "Neither"]
    bars = page.value("document.getElementById('legs').data.map((trace) => trace.y)")
    assert bars == [[30, 30], [row["min_margin_mm"] for row in run.summary["targets"]]]
    page.press("Neither")
    page.press("Least margin")
    assert page.text("#now-margin")[0].startswith("-")


def test_a_run_without_samples_has_a_page_too(page, boom, tmp_path):
    script = drill_round(boom)
    finish_run(tmp_path, script.itinerary, script.settings, [], "interrupted")
    page.open(tmp_path / "report.html")
    assert page.text("h1") == ["Stopped early; 0 of 3 holes reached, 1 skipped"]


@needs_browser
def test_a_picture_is_taken(crossed, tmp_path):
    picture.write_picture(crossed[0] / "report.html", tmp_path / "new" / "run.png")
    (file,) = (tmp_path / "new").iterdir()
    data = file.read_bytes()
    assert struct.unpack(">II", data[16:24]) == picture.SIZE
    assert len(data) > 50_000, "a page without the shaded boom packs into less"


def test_a_picture_needs_a_browser_and_a_png_name(crossed, tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"must end in \.png"):
        picture.write_picture(crossed[0] / "report.html", tmp_path / "run.jpg")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(Sb60Error, match="needs one of chromium"):
        picture.write_picture(crossed[0] / "report.html", tmp_path / "run.png")
