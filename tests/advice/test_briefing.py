import json
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

import fastbreak as fb
from fastbreak.advice.race.briefing.attack import featured_attack
from tests.cli.running import printed, refusal
from tests.pace.courses import route_file
from tests.racing.roads import SUMMIT, road

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
# These keep the browser itself off the network.
QUIET = [
    "--no-first-run",
    *(f"--disable-{each}" for each in ("gpu", "quic", "sync", "background-networking", "component-update")),
]
NAME = "<img src=x onerror=alert(1)> & {{ 7 * 7 }} <!--<script>"
CERTAIN = {"form_sd_percent": 0, "chase_sd_percent": 0, "wind_sd_kmh": 0}


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("the briefing is not tested in a browser, since chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def open_page(browser):
    """Opens a file at a phone's width. The test then fails if the page complains or asks for anything."""
    context, seen = browser.new_context(viewport={"width": 375, "height": 700}, offline=True), []

    def opened(path):
        page = context.new_page()
        page.on("console", lambda message: message.type in ("error", "warning") and seen.append(message.text))
        page.on("pageerror", seen.append)
        page.on("request", lambda request: request.url != path.as_uri() and seen.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector("#ride .trace", state="attached")
        return page

    yield opened
    context.close()
    assert seen == []


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("briefing")
    route = route_file(folder, f"{NAME}.gpx")
    printed("race --wind-kmh 20 --wind-from-deg 250", route, "--html", folder / "race.html")
    return route, folder / "race.html"


def test_the_page_is_small_enough_to_mail_and_needs_no_script_for_its_words(written):
    text = written[1].read_text(encoding="utf-8")
    assert written[1].stat().st_size < 8e6
    words = text.partition("<script")[0]
    assert "The rider wins by" in words and "ride at" in words and "<img" not in words


def test_the_sliders_show_what_race_gives(written, open_page):
    route, path = written
    page, course = open_page(path), fb.read_course(route)
    assert page.inner_text("h1").startswith(NAME)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.locator(".chart > .plot-container").count() == 4
    given = {"wind_kmh": 20, "wind_from_deg": 250}
    for slider, notch, changes in [
        ("form", 2, {}),
        ("form", 3, {"cp_watts": 451.5, "w_prime_kj": 26.25, "max_watts": 1260}),
        ("chase", 0, {"chase_cp_watts": 360, "chase_w_prime_kj": 18, "chase_max_watts": 900}),
        ("riders_away", 3, {"break_riders": 5}),
        ("wind", 4, {"wind_kmh": 40}),
    ]:
        page.fill(f"#{slider}", str(notch))
        given |= changes
        best = fb.race(course=course, **given)
        shown = re.fullmatch(r"Attack at km (.*), with .* and win by (.*) s\.", page.inner_text("#verdict"))
        assert shown.groups() == (f"{best.attack_km:.1f}", f"{best.time_gap_s:.1f}")
    km, gap = page.evaluate("(({x, y}) => [x, y])(document.getElementById('gaps').data[1])")
    attacks = fb.race(course=course, attack_km=km, **given)
    expected = attacks.time_gap_s.where(attacks.status == 0, 0).values
    assert [each or 0 for each in gap] == pytest.approx(expected, abs=0.051)
    # The wind blows from 250°, at 0.6 of 40 km/h. So it is behind a rider who heads east.
    assert page.evaluate("document.getElementById('profile').data[3].y[10]") == pytest.approx(-22.6, abs=0.2)
    assert page.evaluate("data.winds[4].arrows.towards") == [70] * 7


def test_a_lost_race_on_a_bare_profile_still_makes_a_page(tmp_path, open_page):
    advice = fb.advise_race(road([0, 3000], [0, 150]), attack_km=2.5, cp_watts=200, **CERTAIN)
    (tmp_path / "race.html").write_text(advice.briefing(), encoding="utf-8")
    page = open_page(tmp_path / "race.html")
    assert "dropped" in page.inner_text("#verdict") and "no attack to pace" in page.inner_text("#cue-sheet")
    assert page.is_disabled("#wind") and page.locator("#map").count() == 0


def test_the_wind_slider_scales_a_weather_file(tmp_path):
    (tmp_path / "wind.csv").write_text("km,wind_kmh,wind_from_deg\n0,10,90\n10,30,0\n")
    page = fb.advise_race(SUMMIT, weather=tmp_path / "wind.csv", **CERTAIN).briefing()
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])
    assert data["sliders"][3]["notches"][4] == {
        "label": "200 % of the forecast",
        "keywords": {"wind_share": 1.2},
    }
    best = fb.race(course=SUMMIT, weather=tmp_path / "wind.csv", wind_share=1.2, break_riders=8)
    outcome = data["outcomes"][((2 * 5 + 2) * 5 + 4) * 5 + 4]
    assert outcome["best"] == pytest.approx([best.attack_km.item(), best.time_gap_s.item()])


def test_the_cue_sheet_of_a_winning_attack_is_not_caught():
    advice = fb.advise_race(SUMMIT, **CERTAIN)
    attack = featured_attack(advice)
    all_out_s = fb.pace(course=SUMMIT, attack_km=advice.attack.attack_km).all_out_time_s.item()
    gain = all_out_s - attack.cues[-1].elapsed_s
    shown = float(re.match(r"Ridden to this sheet, the attack wins by (.*?) s", attack.pacing[1].text)[1])
    assert shown == pytest.approx(advice.attack.time_gap_s + gain, abs=0.5)


def test_only_an_older_briefing_is_replaced(written, tmp_path):
    (tmp_path / "index.html").write_text("<!DOCTYPE html>mine")
    assert "--overwrite" in refusal("race", written[0], "--html", tmp_path / "index.html")
    assert "cp_watts" in refusal("race --cp-watts -1", written[0], "--html", written[1])
