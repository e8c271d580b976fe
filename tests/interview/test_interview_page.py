"""The interview as it is used: the real command, and a real browser."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import psutil
import pytest
from werkzeug.serving import make_server

from fdtpipe.interview.conversation import Interview
from fdtpipe.interview.server import application
from fdtpipe.interview.warm_up import Compiling
from fdtpipe.pipeline.project import Project, answers_beside
from fdtpipe.trust.inquiry import Inquiry
from fdtpipe.trust.records import Question
from tests.support.commands import COMMAND, refusal
from tests.support.inputs import NASTY, edit, write_config

LEVELS = ["none", "partial", "full"]
STATES = {"pump": ["failed", "weak", "good"], "valve": ["stuck", "free"], "operator": ["poor", "fair", "good"]}
TRUTH = np.array([[[0, 0, 0], [0, 0, 1]], [[0, 0, 0], [0, 1, 1]], [[0, 0, 1], [1, 2, 2]]])
COHERENT = '[model]\nkind = "coherent"\neffort = 0\n'
READY = "#step:not([disabled]) h2"


@pytest.fixture
def config(here):
    return write_config(here, STATES, LEVELS, COHERENT, [[0.1, 0.2, 0.7], [0.05, 0.95], [0.2, 0.3, 0.5]])


@pytest.fixture
def start():
    servers = []

    def started(config, *options, **environment):
        command = [*COMMAND, "interview", config, "--expert", "A", *(options or ["--no-browser"])]
        servers.append(
            server := subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | environment)
        )
        return server, server.stdout.readline().strip()

    yield started
    for server in servers:
        server.kill()
        server.communicate()


@pytest.fixture
def serve():
    """The same page from this process, which saves the seconds that the command takes to start."""
    servers = []

    def served(config):
        interview = Interview(Project.load(config), answers_beside(config), "A", config.parent / "results" / "system")
        warm = threading.Event()
        warm.set()
        server = make_server("127.0.0.1", 0, None, threaded=True)
        server.app = application(interview, server.port, "secret", Compiling(), warm)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        servers.append((server, interview))
        return f"http://127.0.0.1:{server.port}/?token=secret"

    yield served
    for server, interview in servers:
        server.shutdown()
        interview.figures()  # Waits for any that are being worked out.


@pytest.fixture
def visit(browser):
    """Opens a tab, and at the end checks that no script failed and that nothing came from elsewhere."""
    context, errors, hosts = browser.new_context(), [], set()
    context.set_default_timeout(300_000)  # The first start compiles.
    context.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))

    def visited(address, wait=True):
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(address)
        return ready(page) if wait else page

    yield visited
    context.close()
    assert errors == [] and hosts == {"127.0.0.1"}


def ready(page):
    page.wait_for_selector(READY)
    return page


def situation(page):
    """As the expert reads it."""
    rows = [row.split("\t")[:2] for row in page.locator("#question tr").all_inner_texts()]
    return tuple(STATES[name.strip()].index(state.strip()) for name, state in rows)


def level_button(page, level):
    return page.get_by_role("button", name=LEVELS[level], exact=True)


def answer(page):
    level_button(page, TRUTH[asked := situation(page)]).click()
    ready(page)
    return asked


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
        ready(page)


def saved(*columns):
    table = pd.read_csv("system.interview.csv", dtype=str, keep_default_na=False)
    return table[list(columns or ["phi"])].to_numpy().tolist()


def test_a_whole_interview_from_no_rows_to_the_right_function(config, serve, visit):
    edit(config, "[model]", "[repository]\nexact = true\n[model]")  # No answer is checked, so it ends early.
    page, asked = visit(serve(config)), []
    while page.locator("#question").count():
        now = situation(page)
        marked = [set(page.locator(f"#question .{mark} th").all_inner_texts()) for mark in ("lowered", "changed")]
        assert marked[0] == {name for name, state in zip(STATES, now) if state < len(STATES[name]) - 1}
        assert marked[1] == {name for name, a, b in zip(STATES, now, asked[-1] if asked else now) if a != b}
        asked.append(answer(page))
        assert len(saved()) == len(asked) and "%" not in page.inner_text("aside")
    page.wait_for_selector("text=That is enough")
    page.click("text=Figures so far")
    page.wait_for_selector(f"text=From {len(asked)} rows")
    assert "53.2%" in page.inner_text("#figures") and page.locator("#figures svg").is_visible()  # 0.7 x 0.95 x 0.8

    page.get_by_role("button", name="Build the report").click()
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Open the report").click()
    opened.value.get_by_role("button", name="Set the rest to their best").click()
    assert "the outcome is “full”" in opened.value.inner_text("body")
    assert pd.read_csv("results/system/structure.csv")["level"].tolist() == TRUTH.ravel().tolist()
    assert len(asked) < TRUTH.size


def test_a_kill_a_reload_a_double_click_and_a_second_tab(config, start, visit):
    server, address = start(config)
    page = visit(address)
    asked = [answer(page), answer(page)]
    waiting = situation(page)
    server.kill()
    server.wait()
    answer(page)
    assert "does not answer" in page.inner_text("#trouble") and situation(page) == waiting and len(saved()) == 2

    server, again = start(config)
    page = visit(again)
    assert urlsplit(again).query != urlsplit(address).query and situation(page) == waiting
    page.get_by_role("textbox", name="Remark").fill("half typed")
    page.reload()
    other = visit(again)
    level_button(ready(page), TRUTH[waiting]).dblclick()
    assert answer(other) == waiting and situation(ready(page)) == situation(other)
    asked.append(waiting)

    box = level_button(page, TRUTH[waiting := situation(page)]).bounding_box()
    page.mouse.move(box["x"] + 9, box["y"] + 9)
    for count in (1, 2):  # So slow that the next question is there for the second click.
        page.mouse.down(click_count=count)
        page.mouse.up(click_count=count)
        box = level_button(ready(page), 0).bounding_box()
        page.mouse.move(box["x"] + 9, box["y"] + 9)
    assert saved() == [[LEVELS[TRUTH[each]]] for each in [*asked, waiting]]
    assert saved("interview remark") == [[""], [""], ["half typed"], [""]]

    page.click("text=Add a remark to it")
    page.get_by_role("textbox", name="On the last answer").fill("afterwards")
    press(page, "Enter")
    other.get_by_role("button", name="Undo").click()
    assert "nothing was done" in ready(other).inner_text("#trouble")
    assert saved("interview remark")[2:] == [["half typed"], ["afterwards"]]
    press(other, "u", "u")
    assert len(saved()) == 3 and situation(other) == waiting
    server.send_signal(signal.SIGINT)
    assert server.wait(60) == 0


def test_by_keyboard_alone(config, serve, visit):
    page = visit(serve(config))
    first = situation(page)
    press(page, "Enter", "Space", "Control+1", "r")
    page.keyboard.type("1 or 2, as usual")
    press(page, "Enter", "2")
    assert saved("phi", "interview remark") == [["partial", "1 or 2, as usual"]]
    press(page, "u")
    assert saved() == [] and situation(page) == first
    page.keyboard.down("s")
    ready(page).keyboard.down("s")  # Held down.
    page.keyboard.up("s")
    assert saved("phi", "interview remark", "interview status") == [["", "1 or 2, as usual", "skipped"]]
    press(ready(page), "b", "Tab", "3", "0", "Enter")
    assert "add up to 30" in page.inner_text("#trouble") and len(saved()) == 1
    press(page, "Tab", "7", "0", "Enter", "Tab", "Enter")
    assert saved() == [[""], ["partial 30%; full 70%"], ["none"]]
    press(page, "f")
    assert page.locator("#figures").is_visible()
    for _ in range(30):
        if not page.evaluate("document.activeElement.id === 'build'"):
            press(page, "Tab")
    press(page, "Enter")
    assert page.evaluate("document.activeElement.textContent") == "Open the report"


def strike(page, key, code, modifiers=0):
    """A key of any layout: `key` is what it types, and `code` is its place."""
    session = page.context.new_cdp_session(page)
    event = {"key": key, "code": code, "modifiers": modifiers}
    session.send("Input.dispatchKeyEvent", event | {"type": "keyDown", "text": key if len(key) == 1 else ""})
    session.send("Input.dispatchKeyEvent", event | {"type": "keyUp"})
    ready(page)


def test_keys_of_slovak_french_and_cyrillic_keyboards(config, serve, visit):
    page = visit(serve(config))
    shift = 8
    for key, code, modifiers, expected in [
        ("+", "Digit1", 0, "none"),
        ("ľ", "Digit2", 0, "partial"),
        ("&", "Digit1", 0, "none"),
        ('"', "Digit3", 0, "full"),
        ("2", "Digit2", shift, "partial"),
        ("3", "Numpad3", 0, "full"),
        ("ы", "KeyS", 0, ""),
    ]:
        strike(page, key, code, modifiers)
        assert saved() == [[expected]]
        strike(page, "г", "KeyU")
    strike(page, "!", "Digit1", shift)
    strike(page, "ArrowDown", "Numpad2")  # Without Num Lock, it scrolls.
    assert saved() == []
    strike(page, "и", "KeyB")
    strike(page, "ž", "Digit6")
    strike(page, "é", "Digit0")
    for key, code in [("Tab", "Tab"), ("'", "Digit4"), ("0", "Numpad0"), ("Enter", "Enter")]:
        press(page, key) if key == code else strike(page, key, code)
    assert saved() == [["none 60%; partial 40%"]]
    strike(page, "к", "KeyR")
    strike(page, "é", "Digit2")
    assert page.get_by_role("textbox", name="Remark").input_value() == "é"


def test_a_latin_letter_counts_as_it_is_printed(here, serve, visit):
    page = visit(serve(write_config(here, [2, 2], ["none", "1"], COHERENT)))
    strike(page, "q", "KeyA")  # On a French keyboard, A and Q have changed places.
    assert not Path("system.interview.csv").exists()
    strike(page, "a", "KeyQ")
    assert saved() == [["none"]]


def test_levels_are_in_one_row_or_one_column_and_in_order(here, serve, visit):
    page = visit(serve(write_config(here, [2, 2], list("vwxyz"), COHERENT)))
    for width, along, across in [(1200, "x", "y"), (600, "y", "x"), (412, "y", "x"), (320, "y", "x")]:
        page.set_viewport_size({"width": width, "height": 700})
        boxes = pd.DataFrame(page.get_by_role("button", name=name, exact=True).bounding_box() for name in "vwxyz")
        assert boxes[across].nunique() == 1 and (np.diff(boxes[along]) > 0).all()


def test_a_check_does_not_bring_back_the_earlier_remark(config, serve, visit, monkeypatch):
    monkeypatch.setattr(Inquiry, "questions", lambda *_: [Question(3, [2, 1, 2], False)])
    page = visit(serve(config))
    page.get_by_role("textbox", name="Remark").fill("telltale")
    answer(page)
    assert page.get_by_role("textbox", name="Remark").input_value() == ""
    answer(page)
    assert saved("phi", "interview remark") == [["full", "telltale"], ["full", ""]]


def test_on_a_phone_with_users_text_and_a_contradiction(here, serve, visit, monkeypatch):
    monkeypatch.setattr(Inquiry, "questions", lambda *_: [Question(2, [0, 1], False)])
    long = "averyveryverylongnamewithoutanyspaceinitatallanywhere"
    config = write_config(here, {NASTY[0]: [NASTY[3], long], long: NASTY[1:3]}, NASTY[:3], COHERENT)
    rows = pd.DataFrame([[1, 1, 1, NASTY[0]]], columns=[NASTY[0], long, "phi", "expert"])
    rows.assign(**{NASTY[3]: ""}).to_csv("rows.csv", index=False)
    config.write_text(config.read_text("utf-8") + '[repository]\npath = "rows.csv"', "utf-8")
    page = visit(serve(config))
    page.set_viewport_size({"width": 360, "height": 640})

    def check(*texts):
        page.wait_for_selector("#figures .leaders", state="attached")
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.locator("img").count() == 0 and page.locator("script").count() == 1
        assert min(each.bounding_box()["height"] for each in page.get_by_role("button").all()) >= 44
        assert all(text in page.inner_text("body") for text in texts)

    check(*NASTY[:3], "ignored 1 column")
    page.get_by_role("textbox", name="Remark").fill(NASTY[0] + "!")
    page.get_by_role("button", name=NASTY[2], exact=True).click()
    ready(page)
    check("contradict each other", f"From rows.csv, row 2, by {NASTY[0]}", f"Remark: {NASTY[0]}!")
    page.get_by_role("button", name="Keep both").click()
    assert "Question 2" in ready(page).inner_text("#step")


def test_the_address_comes_at_once_and_compiling_shows_progress(here, start, visit):
    subsystem = '[[subsystems]]\nname = "s"\nstates = 2\nformula = "min(x1, x2)"\n'
    page = visit(
        start(write_config(here, [2] * 3, 2, subsystem + COHERENT), NUMBA_CACHE_DIR=str(here / "new"))[1], False
    )
    page.wait_for_selector("text=Compiling, which is done only once")
    assert page.get_by_role("progressbar").is_visible()


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for a browser is a shell script")
def test_it_listens_on_loopback_alone_and_keeps_the_token_out_of_command_lines(config, start):
    Path("browser").write_text('#!/bin/sh\necho "$1" > draft && mv draft opened\n')
    Path("browser").chmod(0o755)
    server, address = start(config, "--port", "0", BROWSER=str(Path("browser").resolve()))
    listening = [each.laddr for each in psutil.Process(server.pid).net_connections() if each.status == "LISTEN"]
    assert listening == [("127.0.0.1", urlsplit(address).port)]
    for _ in range(600):
        if not Path("opened").exists():
            time.sleep(0.1)
    opened = Path(urlsplit(Path("opened").read_text().strip()).path)
    assert address in opened.read_text() and opened.parent.stat().st_mode & 0o077 == 0


def test_a_port_in_use_is_refused(config):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot be used" in refusal("interview", config, "--port", taken.getsockname()[1])


def test_chances_by_mouse_and_by_keyboard_on_a_phone(here, serve, visit, monkeypatch):
    dose = '[[subsystems]]\nname = "dose"\nstates = ["wrong", "right"]\ninputs = ["x1"]\nchance = true\n'
    config = write_config(here, [2], LEVELS, dose + COHERENT)
    edit(config, "[system]", "[system]\nchance = true")
    asked = [Question(part, [state], False) for part in (1, 2) for state in (0, 1)]
    monkeypatch.setattr(Inquiry, "questions", lambda inquiry, *_: asked[len(inquiry.by_table.rows) :][:1])
    monkeypatch.setattr(Inquiry, "stopping_advice", None)
    page = visit(serve(config))
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.locator("#question h2").inner_text().startswith("How often is dose “wrong”")
    page.get_by_role("button", name="1 in 30", exact=True).click()
    ready(page).keyboard.type("0.2%\n")
    for key in ("1", "Escape", "2", "ArrowRight", "ArrowDown", "Enter", "1", "/", "4", "Enter"):
        ready(page).keyboard.press(key)
    ready(page).get_by_role("radio", name="full").click()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.keyboard.type("n1 in 50\n")
    ready(page)
    rows = pd.read_csv(answers_beside(config))
    assert rows["dose"][:2].tolist() == ["wrong 1 in 30", "wrong 1 in 500"]
    assert rows["phi"][2:].tolist() == ["none 1 in 100,000; full 1 in 4; else partial", "partial 1 in 50; else full"]
