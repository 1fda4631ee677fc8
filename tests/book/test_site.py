"""Visit the built site in Chromium, served on loopback with every other request blocked."""

import functools
import os
import re
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_build/html"
CONTENTS = yaml.safe_load((ROOT / "_toc.yml").read_text())
PAGES = [CONTENTS["root"]] + [c["file"] for part in CONTENTS["parts"] for c in part["chapters"]]
CHAPTERS = [name for name in PAGES if name.startswith("notebooks/")]
RELEASED = [
    *("first_look", "qubo", "sampling", "penalties", "binarising", "multipliers"),
    *("delta_to_product", "dual_potential", "closed_form", "sectors", "barzilai_borwein"),
    *("algorithm", "beyond", "your_own_model", "qpmp", "experiments"),
]
RENAMED = {"beyond": "better_multipliers"}
DESKTOP, PHONE = {"width": 1400, "height": 900}, {"width": 360, "height": 740}

DEBRIS = re.compile(
    r"Traceback \(most recent|\w+Warning\b"  # errors and warnings
    r"|\d%\||\dit/s|\ds/it"  # progress bars
    r"|(?<![\w/.])/(?:home|root|tmp|usr|var|opt|work|Users)/|site-packages|\b[A-Z]:\\\w"  # paths
    r"| at 0x[0-9a-f]+|<Figure size|<Axes|^Text\(",  # objects that were not meant to be shown
    re.MULTILINE,
)
RAW_MARKUP = re.compile(r"\$|\\[a-zA-Z]{2,}|\\[(\[]|\{(?:eval|eq)\}|:math:|\S\*\*|np\.\w+64\(")
PROSE = """() => {
    const article = document.querySelector("article.bd-article").cloneNode(true);
    article.querySelectorAll("pre, code, mjx-container, script, style, dt.sig")
        .forEach(node => node.replaceWith(" "));
    return article.textContent;
}"""

expect.set_options(timeout=30_000)


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def origin():
    if not (SITE / "index.html").exists():
        unavailable("the site is not built: run 'make book' first")
    handler = functools.partial(QuietHandler, directory=SITE)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="module")
def browser(origin):
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if path is None:
        unavailable("neither chromium nor google-chrome is on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


class Visitor:
    """A browser tab that records each request that fails or would leave the site."""

    def __init__(self, browser, origin):
        self.origin, self.faults = origin, []
        self.page = browser.new_page()
        self.page.set_default_timeout(60_000)
        self.page.route(lambda url: not url.startswith(f"{origin}/"), self.block)
        self.page.on("response", lambda r: r.status < 400 or self.faults.append(r.url))
        # Jupyter Book's unused Thebe extension declares this constant twice on each page.
        self.page.on("pageerror", lambda e: "THEBE_JS_URL" in e.message or self.faults.append(e))

    def block(self, route):
        self.faults.append(route.request.url)
        route.abort()

    def open(self, name, size):
        self.page.set_viewport_size(size)
        self.page.goto(f"{self.origin}/{name}.html")
        self.page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
        return self.page


@pytest.fixture
def visitor(browser, origin):
    visitor = Visitor(browser, origin)
    yield visitor
    visitor.page.close()
    assert visitor.faults == []


@functools.cache
def parsed(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@functools.cache
def anchors(path):
    return {"", *(node["id"] for node in parsed(path).select("[id]"))}


def assert_no_sideways_scroll(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def assert_solutions_unfold(page):
    for solution in page.locator("details.solution").all():
        body = solution.locator("> :not(summary):not(span)").first
        expect(body).to_be_hidden()
        solution.locator("> summary").click()
        expect(body).to_be_visible()


def assert_sliders_move(page):
    for slider in page.locator(".mbqp-slider").all():
        frames = slider.locator("img")
        for key, frame in [("End", frames.last), ("Home", frames.first)]:
            slider.locator("input").press(key)
            expect(frame).to_be_visible()
            expect(slider.locator("img:visible")).to_have_count(1)
            expect(slider.locator("span")).to_have_text(frame.get_attribute("data-text"))


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
@pytest.mark.parametrize("name", PAGES)
def test_page_renders(visitor, name, size):
    page = visitor.open(name, size)
    assert_no_sideways_scroll(page)
    assert_solutions_unfold(page)
    page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
    assert_sliders_move(page)
    assert_no_sideways_scroll(page)

    broken = "images => images.filter(i => !i.naturalWidth || !i.alt).map(i => i.src.slice(0, 99))"
    assert page.locator("article img").evaluate_all(broken) == []
    red = 'mjx-merror, mjx-container [style*="color: red"]'
    unrendered = "article .math:not(:has(mjx-container))"
    source = "nodes => nodes.map(node => node.closest('.math, p, div').textContent)"
    assert page.locator(f"{red}, {unrendered}").evaluate_all(source) == []
    assert [line for line in page.evaluate(PROSE).splitlines() if RAW_MARKUP.search(line)] == []
    outputs = page.locator(".cell_output").all_text_contents()
    assert [text for text in outputs if DEBRIS.search(text)] == []


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(origin, name):
    path = SITE / f"{name}.html"
    broken = []
    for link in parsed(path).select("a[href]"):
        url = urlsplit(link["href"])
        if url.scheme in ("http", "https", "mailto"):
            continue
        target = (path.parent / unquote(url.path)).resolve() if url.path else path
        if not target.is_file() or (url.fragment and unquote(url.fragment) not in anchors(target)):
            broken.append(link["href"])
    assert broken == []


@pytest.mark.parametrize("name", CHAPTERS)
def test_chapter_has_launch_buttons_exactly_when_there_is_a_repository(origin, name):
    page = parsed(SITE / f"{name}.html")
    assert page.select(f'a[href="../_sources/{name}.ipynb"]')
    buttons = [link.text.strip() for link in page.select(".dropdown-launch-buttons a")]
    assert buttons == (["Binder", "Colab"] if page.select(".btn-source-repository-button") else [])
    assert "executablebooks/jupyter-book" not in str(page)  # Jupyter Book's default address


@pytest.mark.parametrize("name", CHAPTERS)
def test_downloaded_chapter_is_plain_markdown_with_the_same_code(origin, name):
    source, copy = (nbformat.read(root / f"{name}.ipynb", 4) for root in (ROOT, SITE / "_sources"))
    for before, after in zip(source.cells, copy.cells, strict=True):
        if after.cell_type == "markdown":
            assert not re.search(r"\{\w+\}`|\(eq-|\(\?\)", after.source)
        elif "REPOSITORY" not in before.source:
            assert after == before
    tags = re.findall(r"\\tag\{(.*?)\}", "".join(cell.source for cell in copy.cells))
    assert tags == [
        number.text.strip("()#") for number in parsed(SITE / f"{name}.html")(class_="eqno")
    ]


def test_the_api_page_shows_no_private_field(origin):
    names = [each.text for each in parsed(SITE / "book/api.html").select(".sig-param .n")]
    assert "proved_optimal" in names
    assert not [name for name in names if name.startswith("_")]


def test_book_has_at_least_three_sliders(origin):
    assert sum(len(parsed(SITE / f"{name}.html").select(".mbqp-slider")) for name in PAGES) >= 3


def test_address_of_the_site_leads_to_the_front_page(visitor):
    visitor.page.goto(visitor.origin)
    expect(visitor.page).to_have_url(f"{visitor.origin}/{PAGES[0]}.html")


@pytest.mark.parametrize(("number", "name"), list(enumerate(RELEASED)))
def test_released_address_leads_to_its_chapter(visitor, number, name):
    old = f"notebooks/{number:02}_{name}"
    (new,) = [page for page in CHAPTERS if page[13:] == RENAMED.get(name, name)]
    visitor.page.goto(f"{visitor.origin}/{old}.html#summary", wait_until="commit")
    expect(visitor.page).to_have_url(f"{visitor.origin}/{new}.html#summary")
    copies = [(SITE / f"_sources/{page}.ipynb").read_bytes() for page in (old, new)]
    assert copies[0] == copies[1]


def test_menu_opens_on_a_phone(visitor):
    page = visitor.open(PAGES[0], PHONE)
    link = page.get_by_role("link", name="Bibliography", exact=True).first
    expect(link).not_to_be_in_viewport()
    page.locator(".primary-toggle:visible").click()
    link.click()
    expect(page).to_have_url(re.compile("bibliography.html"))


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_search_finds_a_page(visitor, size):
    page = visitor.open(PAGES[0], size)
    page.locator(".search-button__button:visible").first.click()
    page.locator("input[type=search]:visible").fill("Stratonovich")
    page.keyboard.press("Enter")
    page.locator("#search-results").get_by_role("link", name="Bibliography").first.click()
    expect(page).to_have_url(re.compile("bibliography.html"))
