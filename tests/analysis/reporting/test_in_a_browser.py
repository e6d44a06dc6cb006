"""Reports in headless Chromium, opened as local files."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

from brianreach import analysis
from brianreach.analysis import Findings, report

HOSTILE = ["</script>", "<img src=x onerror=alert(1)>", "<!--<script>"]
QUIET = "gpu quic background-networking component-update sync"


@pytest.fixture(scope="module")
def chromium():
    playwright = pytest.importorskip("playwright.sync_api")
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    if not (program := next(found, None)):
        pytest.skip("there is no Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in QUIET.split())]
        yield driver.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def visit(chromium):
    """Opens a report. The test fails on any console message, dialog or request."""
    events = []

    def open_(path, **options):
        tab = chromium.new_page(**options)
        for event in ("console", "pageerror", "dialog"):
            tab.on(event, events.append)
        tab.on("request", lambda asked: asked.url == path.as_uri() or events.append(asked.url))
        tab.goto(path.as_uri())
        return tab

    yield open_
    for context in chromium.contexts:
        context.close()
    assert not events


@pytest.fixture(scope="module")
def named(small):
    names = np.array([*HOSTILE, *(f"cell {number}" for number in range(9))])
    return small.replace(
        units=pd.DataFrame({"unit": names, "population": [HOSTILE[0], "b"] * 6}),
        spikes=small.spikes.assign(unit=names[small.spikes["unit"]]),
        kinematics=pd.DataFrame(),
    )


@pytest.fixture(scope="module")
def written(named, tmp_path_factory):
    findings = analysis.analyze(named, "go", (0, 0.6), resamples=0)
    return report.write_results(tmp_path_factory.mktemp("report"), findings)


def listed(tab, column=1):
    return tab.locator(f"#unit-table tbody td:nth-child({column})").all_text_contents()


def test_the_contents_lead_to_sections_and_their_links_to_files(visit, written):
    tab = visit(written)
    links = tab.locator("nav a").all()
    assert len(links) >= 5
    for link in links:
        link.click()
        heading = tab.locator(":target > h2")
        assert heading.text_content() == link.text_content()
        assert -1 <= heading.bounding_box()["y"] < tab.viewport_size["height"]
    files = tab.eval_on_selector_all("main a", "all => all.map(a => a.getAttribute('href'))")
    assert "tuning.csv" in files and all((written.parent / name).is_file() for name in files)
    assert "`" not in tab.inner_text("body")


def test_units_are_sorted_filtered_and_drawn_and_their_names_stay_text(visit, written, named):
    tab = visit(written)
    tab.wait_for_selector("#unit-table tbody tr")
    tuning = analysis.cosine_tuning(named, "go", (0, 0.6)).set_index("unit")
    assert listed(tab)[-1] == tuning["r2"].idxmin()
    tab.locator("#unit-table th button", has_text="rate").click()
    rates = analysis.window_rates(named, "go", (0, 0.6)).mean().sort_values(ascending=False)
    np.testing.assert_allclose(np.array(listed(tab, 3), float), rates, rtol=0.005)
    tab.select_option("#unit-population", HOSTILE[0])
    assert sorted(listed(tab)) == sorted(named.units["unit"][::2])

    tab.get_by_role("button", name=HOSTILE[0], exact=True).click()
    assert tab.text_content("#unit-name") == "Unit </script>, of </script>"
    heights = tab.eval_on_selector_all("#unit-tuning circle", "a => a.map(c => c.cy.baseVal.value)")
    curve = analysis.tuning_curves(named, "go", (0, 0.6))[HOSTILE[0]]
    assert np.corrcoef(heights, curve)[0, 1] < -0.999
    # The raster runs from -0.24 to 0.84 s, and its first row is the first trial.
    first_row = tab.locator("#unit-raster .spikes").first.get_attribute("d")
    drawn = (np.array(re.findall(r"M([\d.]+)", first_row), float) - 50) / 278 * 1.08 - 0.24
    times = named.spikes["time"][named.spikes["unit"] == HOSTILE[0]].to_numpy() - 0.6
    apart = np.abs(drawn[:, np.newaxis] - times[(times > -0.24) & (times < 0.84)])
    assert max(apart.min(axis=0).max(), apart.min(axis=1).max()) < 0.002
    assert tab.locator("#unit-histograms path").count() == 1 + 8

    tab.fill("#unit-search", "no such unit")
    assert tab.text_content("#unit-count") == "No unit matches"


def test_a_phone_without_scripts_shows_the_findings_and_the_first_units(visit, written):
    tab = visit(written, java_script_enabled=False, viewport={"width": 360, "height": 700})
    assert tab.locator(".numbers").bounding_box()["y"] < 700
    assert tab.evaluate("document.documentElement.scrollWidth") == 360
    assert all(name in tab.inner_text("#units") for name in HOSTILE)


def test_binned_units_and_recordings_without_trials_are_drawn(visit, named, tmp_path):
    binned = analysis.rebinned(named, 0.05)
    tab = visit(report.write_results(tmp_path / "trials", Findings("Bins"), binned))
    tab.wait_for_selector("#unit-raster rect")
    binned = binned.replace(trials=pd.DataFrame())
    tab = visit(report.write_results(tmp_path / "none", Findings("Bins"), binned))
    tab.wait_for_selector("#unit-histograms text")
    assert len(listed(tab)) == 12
    assert not tab.is_visible("#unit-tuning") and not tab.is_visible("#unit-raster")
