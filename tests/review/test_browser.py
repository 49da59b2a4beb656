"""The command and its page, as a user meets them."""

import subprocess
import sys
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np
import pytest

import qrskit
from qrskit._review.server import Server
from tests.review.browser import CHROMIUM, laptop
from tests.review.conftest import FS

pytest.importorskip("playwright", reason="the browser tests need Playwright")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="the browser tests need chromium on the PATH")


@pytest.fixture
def visit():
    """Open a tab. No tab may raise an error, or ask anything of another address."""
    faults = []
    with laptop() as context:
        context.set_default_timeout(60_000)

        def visit(url):
            page = context.new_page()
            page.on("pageerror", lambda error: faults.append(error))
            page.on("console", lambda line: line.type == "error" and faults.append(line.text))
            page.on("request", lambda sent: sent.url.startswith(url) or faults.append(sent.url))
            page.goto(url)
            page.wait_for_selector(".card")
            return page

        yield visit
    assert faults == []


@contextmanager
def command(*arguments):
    """The address of a running ``qrskit review``, and its process, which is killed at the end."""
    line = [sys.executable, "-m", "qrskit", "review", "--no-browser", *arguments]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()[-1], process
        finally:
            process.kill()


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)
    page.evaluate("page.idle()")
    return page.text_content("#said")


def view(page):
    return page.evaluate("page.idle().then(() => [model('view').start, model('view').end])")


def click(page, element, across, up=0.5):
    """Click at shares of a plot's frame, and wait for the cursor to move."""
    box, cursor = page.locator(element).bounding_box(), page.evaluate("frame.tab.cursor")
    page.mouse.click(box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"])
    page.wait_for_function("(old) => frame.tab.cursor !== old", arg=cursor)


def test_edit_save_kill_and_carry_on(visit, case):
    signals = [
        edfio.EdfSignal(case.leads[n].signal, FS, label=f"ECG {n}") for n in case.leads.names
    ]
    edfio.Edf(signals).write("night.edf")
    recording = Path("night.edf").read_bytes()
    qrskit.write_beats(case.wrong.replace(symbol=["N"] * len(case.wrong)), "beats.csv")
    arguments = "night.edf", "--beats", "beats.csv"
    with command(*arguments) as (url, _):
        page = visit(url)
        assert page.locator("#leads span").all_text_contents() == ["ECG II", "ECG V5"]
        figures = page.inner_text("#whole")
        page.locator(".card").nth(1).click()
        assert press(page, "Shift+V") == f"Labelled {sum(case.right.symbol == 'V')} beats V."
        assert page.inner_text("#whole") != figures
        assert press(page, "Shift+D z").startswith("Undone: deleted")
        for _ in range(2):
            press(page, "Space")
            press(page, "a" if "missed" in page.inner_text("#reason") else "d")
        assert press(page, "Control+s").startswith("Saved")
        saved = qrskit.read_beats("beats.csv")
        np.testing.assert_allclose(saved.position, case.right.position, atol=0.1)
        assert list(saved.symbol) == list(case.right.symbol)

        press(page, "ArrowLeft")
        i = np.searchsorted(saved.position, page.evaluate("frame.tab.cursor"))
        assert press(page, "s . u ArrowLeft ArrowLeft u").startswith("Marked")
        assert press(page, "m " + "Shift+ArrowLeft " * 12 + "m") == "Moved a beat."
        page.close()

    assert qrskit.read_beats("beats.csv") == saved
    with command(*arguments) as (url, process):
        page = visit(url)
        assert page.inner_text("#state") == "7 edits, not saved"
        press(page, "z y")
        page.evaluate("grouping")  # A request that is under way when the server ends would fail.
        assert "close this tab" in press(page, "Control+Enter")
        assert process.wait(60) == 0
    final = qrskit.read_beats("beats.csv")
    assert (final[i], final.symbol[i]) == (saved[i] + 1, "S")
    assert list(np.flatnonzero(final.position != saved.position)) == [i - 2, i]
    assert list(np.flatnonzero(final.edited & ~saved.edited)) == [i - 2, i]
    assert final.excluded.tolist() == [[int(saved[i - 2]), int(saved[i]) + 2]]
    assert np.isnan(final.nn[i - 1 : i + 1]).all()
    assert Path("night.edf").read_bytes() == recording


def test_ranges_and_episodes_by_key_and_mouse(visit, start, case):
    leads = case.leads.replace(start_time=datetime(2024, 3, 2, 23, 59, 30))
    with Server(start(leads, case.right.replace(symbol=["N"] * len(case.right))).session) as server:
        page = visit(server.url)
        assert "3 Mar 00:00:00" in page.evaluate("frame.ticks.overview.labels")
        assert press(page, "r ArrowRight ArrowRight ArrowRight v") == "Labelled 4 beats V."
        assert page.inner_text("#kinds") == "Ventricular run"
        assert press(page, "x").startswith("Removed “Ventricular run”")

        assert press(page, "3").endswith("press 3.")
        click(page, "#leads", 0.1)
        assert press(page, "").startswith("Marked “Atrial fibrillation”")
        press(page, "e")
        click(page, "#leads", 0.3)
        assert press(page, "").startswith("Moved an end")
        [(began, _)] = server.session.work.edits.beats.episodes["atrial_fibrillation"] / FS
        assert began == pytest.approx(3, abs=0.1)
        page.close()


def test_the_mouse_two_tabs_and_names_that_look_like_markup(visit, start, case):
    names = ["<img src=x onerror=alert(1)>", "$$x^2$$"]
    leads = case.leads.replace(names=names, name="</title><b>night</b>")
    with Server(start(leads, case.wrong).session) as server:
        other, page = visit(server.url), visit(server.url)
        assert page.locator("#leads span").all_text_contents() == names
        assert page.text_content("#name") == leads.name

        click(page, "#track", case.missed / FS / leads.duration, up=0.9)
        left, right = view(page)
        assert left < case.missed / FS < right
        press(page, "m")
        click(page, "#leads", (case.missed / FS - left) / (right - left))
        assert press(page, "") == "Moved a beat."
        assert abs(server.session.work.edits.beats.position - case.missed).min() < 0.1

        page.mouse.move(700, 250)
        page.mouse.down()
        page.mouse.move(400, 250, steps=3)
        page.mouse.up()
        page.wait_for_function("(old) => frame.tab.start > old", arg=(left + 1) * FS)
        page.mouse.wheel(0, 400)
        page.wait_for_function("() => frame.tab.stop - frame.tab.start > 12 * setup.fs")

        assert "Nothing was done" in press(other, "d")
        assert other.inner_text("#state") == "1 edit, not saved"
        # Before the server ends, and fails a request that is under way.
        page.close()
        other.close()
