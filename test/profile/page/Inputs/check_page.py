"""Usage: check_page.py FOLDER. Reads the pages of page.test as a user would."""

import json
import sys
from pathlib import Path

from browser import new_tab

FOLDER = Path(sys.argv[1])
SECTIONS = "findings blocks conflicts variables timeline source locks".split()
TEMPLATE = "map<string, vector<int>>"


def each(selector, value="e.textContent"):
    """The value for each element that matches and is shown."""
    return tab.evaluate(
        f"[...document.querySelectorAll({json.dumps(selector)})]"
        f".filter(e => e.checkVisibility()).map(e => {value})"
    )


def click(selector, text=""):
    tab.evaluate(
        f"[...document.querySelectorAll({json.dumps(selector)})]"
        f".find(e => e.textContent.includes({json.dumps(text)})).click()"
    )


def expect(actual, wanted):
    assert actual == wanted, f"{actual!r} is not {wanted!r}"


def expect_text(selector, *parts):
    texts = each(selector)
    found = any(all(part in text for part in parts) for text in texts)
    assert found, f"no {selector} has {parts}: {texts}"


def visit(name, width=1280, scheme="light"):
    tab.open(FOLDER / f"{name}.html", width, scheme)
    expect(each("section", "e.id"), SECTIONS)
    expect(each("html", "e.scrollWidth <= e.clientWidth"), [True])
    targets = each("a[href]", "!!document.querySelector(e.getAttribute('href'))")
    expect(set(targets), {True})
    for slip in ("undefined", "NaN", "[object", "Infinity"):
        expect(each("header, main", f"e.outerHTML.includes('{slip}')"), [False] * 2)


def check_text_stays_text():
    expect_text("h1", "'<b>bold</b>' '{script}'")
    expect_text("#blocks .name", f"measure<{TEMPLATE}>")
    expect_text("#conflicts .node", f"grow<{TEMPLATE}>")
    expect_text("#variables code", "Table<map<string, vector<int>")
    expect_text("#source code", "// </script><img src=x onerror=alert(1)>")
    expect_text("#source code", "// <!-- <script> &amp; {script}")
    expect_text("#locks .label", "<i>", "</i>")
    expect(tab.evaluate("document.querySelectorAll('img, i, h1 b').length"), 0)
    expect(tab.evaluate("document.scripts.length"), 2)
    assert "\u2028" not in (FOLDER / "subject.html").read_text(encoding="utf-8")


def check_content():
    expect(each("section > .empty"), [])
    assert each(".finding .advice")
    expect_text("#conflicts tbody", "grow<", "measure<", "true", "Size")
    expect_text("#conflicts tbody", "writeRight", "readLeft", "same word")
    expect_text("#conflicts .node.unknown", "unknown winner")
    dashes = each("#conflicts .edge[marker-end]", "getComputedStyle(e).strokeDasharray")
    expect(len(set(dashes)), 3)
    expect_text("#variables tbody", "Pair.Left", "Pair.Right")
    expect_text("#source .line", "++Pair.Right", "won 1 conflict")
    expect_text("#source .line", "clearerr", "forced 1 serial run")
    expect(each("#locks .label")[0][:3], "<i>")
    cycle = sorted(each("#locks .node.cycle .label"))
    expect(cycle, ["First (cycle)", "Second (cycle)"])
    expect(len(each("#locks .edge.cycle[marker-end]")), 2)
    expect(len(each("#locks .edge.ordered[marker-end]")), 1)


def check_lock_cycle():
    rows = each("#locks tbody")
    expect(["on a cycle" in row for row in rows], [True, True, False])
    click("#locks tbody a.place")
    expect_text(".line:target", "Held(Parent)")


def check_files():
    expect_text("#conflicts tbody", "write at Winner.h:10", "read at Subject.cpp:")
    expect(sorted(each("#source summary b")), ["Subject.cpp", "Winner.h"])
    click("#conflicts tbody a.place", "Winner.h")
    expect_text(".line:target", "++Pair.Right")
    expect_in_sight(".line:target code")


def expect_in_sight(selector):
    """Nothing covers the start of the element, nor is it off the screen."""
    corner = "e.getBoundingClientRect().x + 2, e.getBoundingClientRect().y + 4"
    expect(each(selector, f"e.contains(document.elementFromPoint({corner}))")[0], True)


def block_row(name):
    titles = each("#blocks th")
    rows = each("#blocks tbody tr", "[...e.cells].map(cell => cell.textContent)")
    return dict(zip(titles, next(row for row in rows if row[0].startswith(name))))


def check_solo():
    click("#blocks .more")
    row = block_row("block000")
    wanted = {"Commits": "1", "Alone": "1", "Reads": "?", "Writes": "?"}
    expect({title: row[title] for title in wanted}, wanted)
    expect_text(".finding", "too short to tell")


def check_stored():
    expect(block_row("audit")["Alone"], "100")
    expect_text(".finding", "21%", "Ranked below cheaper findings, since")
    expect_text("#source .line", "if (total)", "lost at least 700 conflicts")
    expect_text("#source .line", "atomic {", "lost 300 conflicts at unknown lines")


def check_timeline_without_mouse():
    def press(key):
        tab.call("Input.dispatchKeyEvent", type="keyDown", key=key)

    tab.evaluate("document.querySelector('#timeline [tabindex]').focus()")
    press("End")
    expect_text(".readout", "at 300\xa0ms: no transactions")
    press("ArrowLeft")
    expect_text(".readout", "50% useful", "500,000 commits and 500 aborts")
    box = each("#timeline [tabindex]", "e.getBoundingClientRect().toJSON()")[0]
    finger = {"x": box["right"] - 5, "y": box["top"] + 5}
    tab.call("Input.dispatchTouchEvent", type="touchStart", touchPoints=[finger])
    tab.call("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])
    expect_text(".readout", "no transactions")


def check_links():
    click("#conflicts tbody a.name", "readLeft")
    expect_text("tbody:target .detail", "1reads invalid")
    click("tbody:target a.place")
    expect_text(".line:target", "__transaction_atomic", "1 commit")
    click("#timeline summary")
    assert each("#timeline details rect")


def check_policy():
    """Run last: the browser logs what it refuses."""
    expect(tab.problems, [])
    parse = "try { document.body.innerHTML = '<p>' } catch (error) { error.name }"
    expect(tab.evaluate(parse), "TypeError")
    tab.evaluate("document.body.setAttribute('style', 'display: none')")
    expect(each("body", "true"), [True])
    assert tab.problems


def check_crowd():
    expect(len(each("#timeline .thread")), 64)
    expect(len(each("#blocks tbody")), 10)
    click("#blocks th button", "Block")
    expect(each("#blocks tbody .name")[:2], ["block000", "block001"])
    click("#blocks th button", "Block")
    expect(each("#blocks tbody .name")[0], "block199")
    expect_text("#source .line", "HUNDRED(BLOCK, 0)", "98 more blocks")
    # The target is folded away, and a narrow table is scrolled to its far side.
    tab.evaluate("document.querySelector('#blocks .scroll').scrollLeft = 9999")
    click("#source a.tag[title^=block0]")
    expect_in_sight("tbody:target .name")
    expect_in_sight("tbody:target h4")
    expect_text("tbody:target .detail", "Commits by mode")
    expect(len(each("#blocks tbody")), 200)
    click("#blocks .more")
    expect(len(each("#blocks tbody")), 10)


with new_tab() as tab:
    backgrounds = set()
    for width, scheme in ((1280, "light"), (360, "dark")):
        visit("idle", width, scheme)
        expect(each("section > .empty", "e.parentNode.id"), SECTIONS)
        visit("crowd", width, scheme)
        check_crowd()
        visit("solo", width, scheme)
        check_solo()
        visit("stored", width, scheme)
        check_stored()
        check_timeline_without_mouse()
        visit("subject", width, scheme)
        check_text_stays_text()
        check_content()
        check_lock_cycle()
        check_files()
        check_links()
        backgrounds.update(each("body", "getComputedStyle(e).backgroundColor"))
    expect(len(backgrounds), 2)
    check_policy()
