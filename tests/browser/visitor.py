"""A person at the pages, who finds things by their labels."""

from pathlib import Path
from urllib.parse import urljoin

from playwright.sync_api import expect

from tests.servers import missing

DESKTOP, PHONE = 1280, 390
AXE = Path(__file__).parents[2] / "node_modules" / "axe-core" / "axe.min.js"
FILES = Path(__file__).parents[1] / "files"

_IS_AT_REST = """() => document.querySelector("main h1") && !document.querySelector("[aria-busy]")"""
_VIOLATIONS = """async () => {
    // What Plotly draws is an image to the page, with a caption of its own.
    const { violations } = await axe.run({ exclude: [".plot > *"] }, { resultTypes: ["violations"] });
    return violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
}"""


class Visitor:
    def __init__(self, page, site):
        self.page, self.site = page, site

    def settle(self):
        """Waits until nothing is loading. The page must then fit its window."""
        self.page.wait_for_function(_IS_AT_REST)
        self.check_width()

    def check_width(self):
        assert self.page.evaluate("document.documentElement.scrollWidth") <= self.page.viewport_size["width"]

    def check_accessibility(self):
        self.page.evaluate(AXE.read_text(encoding="utf-8") if AXE.exists() else missing("axe-core"))
        violations = self.page.evaluate(_VIOLATIONS)
        assert not violations, violations

    def go(self, address):
        self.page.goto(urljoin(self.site, address))

    def visit(self, address):
        self.go(address)
        self.settle()

    def field(self, label):
        return self.page.get_by_label(label, exact=True).filter(visible=True)

    def fill(self, entries):
        for label, value in entries.items():
            self.field(label).fill(str(value))

    def choose(self, label, option):
        self.field(label).select_option(label=option)

    def unfold(self, title):
        self.page.get_by_text(title, exact=True).filter(visible=True).click()

    def press(self, label, within=None):
        (within or self.page).get_by_role("button", name=label, exact=True).click()
        self.settle()

    def press_to_leave(self, label):
        with self.page.expect_event("load"):
            self.page.get_by_role("button", name=label, exact=True).click()
        self.settle()

    def open_tab(self, label):
        self.page.get_by_role("tab", name=label, exact=True).click()
        self.settle()

    def open_example(self, title):
        self.visit("/")
        self.unfold("More examples")
        self.press_to_leave(title)

    def upload(self, name, content, button="Choose a file"):
        content = content.encode() if isinstance(content, str) else content
        self.field(button).set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})
        expect(self.page.get_by_text(name, exact=True)).to_be_visible()
        self.settle()

    def enter_steps(self, units, *ends):
        self.fill({"Units on test": units})
        for number, end in enumerate(ends, start=1):
            if number > 1:
                self.page.get_by_role("button", name="Add a step").click()
            self.page.get_by_label(f", step {number}").first.fill(str(end))
        self.settle()

    def download(self, control):
        with self.page.expect_download() as started:
            control.click()
        return started.value

    def rows(self, table):
        """Each row of the named table as {header: text}."""
        grid = self.page.get_by_role("table", name=table, exact=True)
        headers = grid.locator("thead th").all_inner_texts()
        lines = grid.locator("tbody tr:not(.remarks)").all()
        return [dict(zip(headers, line.locator("td").all_inner_texts(), strict=True)) for line in lines]

    def fact(self, name):
        return self.page.locator(f'dt:text-is("{name}") + dd').filter(visible=True)

    def plot(self, name):
        figure = self.page.locator(f'[data-chart="{name}"]')
        figure.scroll_into_view_if_needed()
        return figure.locator(".scatterlayer .trace").first

    @property
    def answer(self):
        return self.page.locator(".answer").first

    @property
    def problem(self):
        return self.page.locator(".problem")

    def fit(self):
        address = self.page.get_by_role("link", name="Fit as JSON").get_attribute("href")
        return self.page.request.get(urljoin(self.site, address)).json()

    def twin(self, subject="This result"):
        """The JSON twin of a result on the page."""
        links = self.page.get_by_role("group", name=subject, exact=True)
        address = links.get_by_role("link", name="JSON", exact=True).get_attribute("href")
        return self.page.request.get(urljoin(self.site, address)).json()
