"""The report in a real browser."""

import attrs
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

import mcflow_core as mc
from mcflow_core._report import selection
from mcflow_core._report.headline import headline

pytestmark = pytest.mark.slow


class Page:
    def __init__(self, browser):
        self.browser = browser

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def one(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def text(self, selector):
        return " ".join(self.one(selector).text.split())

    def rows(self, section):
        return self.browser.execute_script(
            "return [...document.querySelectorAll(arguments[0])]"
            ".map(row => [...row.cells].map(cell => cell.textContent))",
            f"#{section} tbody tr",
        )

    def press(self, within, label):
        self.one(within).find_element(By.XPATH, f'.//button[.="{label}"]').click()

    def lit_links(self):
        """Each link on the map is one straight line."""
        return sum(path.get_attribute("d").count("L") for path in self.all("#lit :not(.band)"))

    def label_places(self):
        return {
            label.text: (float(label.get_attribute("x")), float(label.get_attribute("y")))
            for label in self.all("#map .label")
        }


@pytest.fixture
def show(browser, tmp_path):
    def open_report(solution):
        solution.report(tmp_path / "report.html")
        browser.get((tmp_path / "report.html").as_uri())
        return Page(browser)

    yield open_report
    # The page's policy turns any request into a console error too.
    assert browser.get_log("browser") == []


def test_every_kind_of_result_opens_and_every_row_can_be_picked(show, any_solution):
    page = show(any_solution)
    assert page.text("#proof") == headline(any_solution)
    sources = page.browser.execute_script(
        """
        for (const box of document.querySelectorAll("[type=checkbox]:not(:checked)")) box.click();
        return [...document.querySelectorAll(":is(#links, #commodities) tbody tr")].map((row) => {
          row.click();
          return document.querySelector("main").innerHTML;
        });
        """
    )
    problem = any_solution.problem
    assert len(sources) == min(15, len(problem.tails)) + min(15, len(problem.sources))
    for source in [*sources, page.text("body")]:
        assert not [word for word in ("NaN", "undefined", "null", "Infinity") if word in source]


def test_the_figures_are_those_worked_out_by_hand(show, solutions):
    page = show(solutions["fork"])
    assert "Weighted total flow 13 Upper bound 13 no gap" in page.text("#figures")
    assert "Demand served 75% 9 of 12" in page.text("#figures")
    assert page.rows("links") == [
        ["1", "b → c", "1", "5", "5", "100%", "bc"],
        ["2", "a → c", "1", "4", "4", "100%", "ac"],
    ]
    assert page.rows("commodities") == [["1", "a → c", "3", "7", "10", "70%", "1", "far"]]
    assert "holds every link, commodity and path" in page.text("#about")


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        # 12 is wanted across links that hold 9.
        ("concurrent", "Factor on all demands 0.75 Upper bound 0.75 no gap Peak utilisation 133%"),
        ("infeasible", "Share that fits 75%"),
        # 4 and 2 cross one link, and 2 cross two.
        ("cheapest", "Total cost 10 Lower bound 10"),
        ("undecided", "Total cost none found Lower bound 12"),
        ("paper", "Total flow 25 Mehendale's rule alone"),
    ],
)
def test_each_objective_has_its_own_figures(show, solutions, name, figures):
    assert figures in show(solutions[name]).text("#figures")


def test_without_findings_the_fullest_and_the_largest_come_first(show, solutions):
    page = show(solutions["roomy"])
    assert (page.text("#links h2"), page.text("#commodities h2")) == ("Links", "Commodities")
    assert [row[0] for row in page.rows("links")] == ["b → c", "a → c", "a → b"]
    assert [row[0] for row in page.rows("commodities")] == ["b → c", "a → c"]
    assert "Fullest links in this routing b → c 40% a → c 25%" in page.text("#details")


def test_where_all_get_one_share_none_is_called_worst_served(show, solutions):
    # Of 7.5 from a to c, 4 go directly and 3.5 through b.
    page = show(solutions["concurrent"])
    assert page.text("#details").endswith("users of the top bottleneck a → c 3.5 b → c 1.5")
    assert "with all demands multiplied by 0.75" in page.text("figcaption")


def test_a_higher_price_gets_a_deeper_band(show, solutions):
    page = show(attrs.evolve(solutions["fork"], prices=[0.3, 0, 2]))
    assert [band.get_attribute("opacity") for band in page.all("#map .band")] == ["0.64", "1"]


def test_picking_a_commodity_lights_its_paths(show, solutions):
    page = show(solutions["fork"])
    page.press("#commodities", "a → c")
    assert "Flow on 2 paths a → c 4 a → b → c 3" in page.text("#details")
    assert page.lit_links() == 3
    page.press("#details", "a → b → c")
    assert page.lit_links() == 2
    ActionChains(page.browser).send_keys(Keys.ESCAPE).perform()
    assert page.lit_links() == 0


def test_an_undirected_link_is_followed_from_either_end(show, solutions):
    page = show(solutions["undirected"])
    page.one("#commodities [type=checkbox]").click()
    page.press("#commodities", "a → c")
    assert page.text("#details").count("a → b → lost → c") == 3


def test_clicking_a_link_on_the_map_lists_its_users(show, solutions):
    page = show(solutions["fork"])
    # The nodes span the map's width, and b lies 0.4 of that above a and c.
    page.browser.execute_script("document.querySelector('#map').scrollIntoView()")
    span = page.one("#map").size["width"] - 72
    click = ActionChains(page.browser).move_to_element_with_offset(page.one("#map"), span / 4, 0)
    click.click().perform()
    assert page.text("#details h3") == "b → c"
    assert "Who uses it, and how much a → c 3 b → c 2" in page.text("#details")
    ActionChains(page.browser).move_to_element(page.one("#map")).click().perform()
    assert page.text("#details h3") == "Where to look"


def test_tables_sort_search_and_grow(show, solutions):
    page = show(solutions["backbone"])
    page.one("#commodities [type=checkbox]").click()
    page.press("#commodities", "Show more")
    page.press("#commodities", "Show more")
    demands = sorted(solutions["backbone"].problem.demands)
    for expected in (demands[::-1], demands):
        page.press("#commodities thead", "Demand")
        assert [float(row[4]) for row in page.rows("commodities")] == expected
    page.one("#links [type=search]").send_keys("paris LONDON")
    assert sorted(row[1] for row in page.rows("links")) == ["London → Paris", "Paris → London"]


def test_the_keyboard_picks_pans_and_zooms(show, solutions):
    page = show(solutions["backbone"])
    page.one("#links tbody button").send_keys(Keys.ENTER)
    assert page.text("#details h3") == page.rows("links")[0][1]
    assert page.browser.switch_to.active_element == page.one("#details")
    start = page.label_places()
    page.one("#map").send_keys(Keys.ARROW_LEFT)
    assert page.label_places()["Oslo"] == pytest.approx((start["Oslo"][0] + 60, start["Oslo"][1]))
    page.one("#map").send_keys("+++")
    assert "Oslo" not in page.label_places()
    page.one("#map").send_keys("0")
    assert page.label_places() == start


def test_dragging_pans_and_picks_nothing(show, solutions):
    page = show(solutions["fork"])
    x, y = page.label_places()["b"]
    ActionChains(page.browser).drag_and_drop_by_offset(page.one("#map"), 30, 20).perform()
    page.browser.execute_async_script("requestAnimationFrame(arguments[0])")
    assert page.label_places()["b"] == pytest.approx((x + 30, y + 20), abs=1)
    assert page.text("#details h3") == "Where to look"


def test_names_stay_text(show, solutions):
    page = show(solutions["hostile"])
    page.one("#commodities tbody button").click()
    assert page.browser.execute_script("return window.ran") is None
    assert (len(page.all("script")), page.all("img")) == (2, [])
    for name in solutions["hostile"].problem.nodes:
        for place in ("#details", "#warnings"):
            assert name.replace("\x1b", r"\x1b") in page.text(place)


def test_the_page_says_what_it_leaves_out(show, solutions, monkeypatch):
    monkeypatch.setattr(selection, "MAX_COMMODITIES", 1)
    monkeypatch.setattr(selection, "MAX_PATHS_PER_COMMODITY", 1)
    page = show(solutions["fork"])
    assert "1 of the 2 commodities" in page.text("#about")
    assert "1 of the 3 paths" in page.text("#about")
    page.press("#commodities", "a → c")
    assert "1 smaller path left out" in page.text("#details")
    page.press("#links", "b → c")
    assert "100% of the load is on paths not listed" in page.text("#details")
    page.one("#commodities [type=checkbox]").click()
    assert "1 more, which this page leaves out" in page.text("#commodities")


def test_the_charts_show_the_rule_the_result_and_the_bound(show, solutions):
    history = ((0.0, 0.0, float("inf")), (1.0, 10.0, 20.0), (2.0, 13.0, 13.0))
    page = show(attrs.evolve(solutions["fork"], heuristic_value=6.5, history=history))
    assert "Mehendale's rule 6.5 This result 13 Proven bound 13" in page.text("#comparison")
    rule, result, bound = (bar.size["width"] for bar in page.all("#comparison .meter span"))
    assert (2 * rule, result) == pytest.approx((bound, bound), abs=1.5)
    steps = [line.get_attribute("d").count("H") for line in page.all("#convergence path")]
    assert steps == [3, 2]


@pytest.mark.parametrize("name", ["backbone", "hostile"])
def test_a_narrow_window_needs_no_sideways_scrolling(show, solutions, browser, name):
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        show(solutions[name])
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_one_class_can_be_shown(show, solutions):
    page, links = show(solutions["chain"]), solutions["chain"].to_pandas("classes")
    Select(page.one("#class-choice select")).select_by_visible_text("snacks")
    assert page.lit_links() == len(links[(links["class"] == "snacks") & (links["flow"] > 0)])
    assert "130" in page.text("#details")
    assert {row[1].startswith("snacks:") for row in page.rows("commodities")} == {True}


def test_limits_and_levels_are_listed_where_there_are_any(show, solutions):
    assert page_has(show(solutions["fork"])) == []
    assert page_has(show(solutions["chain"])) == ["limits"]
    assert page_has(page := show(solutions["fair"])) == ["levels"]
    assert [row[0] for row in page.rows("levels")][::6] == ["67.511%", "100%"]


def page_has(page):
    return [name for name in ("limits", "levels") if page.all(f"#{name}")]


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("backbone", "510 of 7,495 Gbit/s do not fit"),
        ("fork", "3 of 12 go unserved"),
        ("infeasible", "Only 75% of every demand fits at the same time: 9 of 12"),
        ("cheapest", "The whole demand of 8 fits, at a cost of 10"),
        ("paper", "The network carries 25"),
    ],
)
def test_it_opens_with_the_answer_in_the_readers_terms(show, solutions, name, answer):
    assert show(solutions[name]).text("h1") == answer


def test_notes_and_the_papers_rule_come_after_the_map(show, solutions):
    page = show(attrs.evolve(solutions["backbone"], heuristic_value=5980.0))
    assert not [word for word in ("paper", "CSV") if word in page.text("header")]
    assert "mcflow plan" in page.text("#advice")
    assert "links.csv: CSV with 108 links" in page.text("#input")


def test_bottlenecks_are_the_widest_lines_and_no_control_is_on_the_map(show, solutions):
    page = show(solutions["backbone"])
    bands, others = (
        [float(path.get_attribute("stroke-width") or 0) for path in page.all(selector)]
        for selector in ("#map .band", "#map path:not(.band)")
    )
    assert min(bands) > max(others)
    top = page.one("#map").rect["y"]
    assert all(one.rect["y"] + one.rect["height"] <= top for one in page.all(".zoom, #tooltip"))


def studies(problem):
    return [make(problem, fail_each_link=True) for make in (mc.plan, mc.simulate, mc.sweep)]


@pytest.mark.parametrize("name", ["backbone", "roomy", "hostile"])
def test_the_other_pages_open_and_every_row_can_be_picked(show, solutions, name):
    for study in studies(solutions[name].problem):
        page = show(study)
        text = page.browser.execute_script(
            """
            return [...document.querySelectorAll("tr[data-links]")].map((row) => {
              row.click();
              return document.querySelector("#details").textContent;
            }).join() + document.body.innerText + window.ran;
            """
        ).removesuffix("undefined")
        assert "Capacity" in text
        assert not [word for word in ("NaN", "undefined", "null", "Infinity") if word in text]
        assert (len(page.all("script")), page.all("img")) == (2, [])


def test_the_other_pages_have_the_figures_worked_out_by_hand(show, solutions):
    plan, simulation, sweep = studies(solutions["fork"].problem)
    # Without a-c, b-c carries all 12 and a-b 10. Without either of those, a-c carries 10.
    page = show(plan)
    assert page.text("h1") == "Upgrade 3 links by 14 in all, at a cost of 14"
    assert page.rows("upgrades")[0] == ["1", "bc", "b", "c", "fail ac (a to c)", "5", "7", "7"]
    assert page.rows("left-out") == [
        ["fail bc (b to c)", "leaves out 2 that is cut off, and carries the rest"]
    ]
    page.one("#upgrades tbody tr").send_keys(Keys.ENTER)
    assert "Added 7" in page.text("#details")
    assert show(simulation).text("h1") == (
        "Shortest-path routing overloads 1 link, which is at 250% of its capacity"
    )
    assert show(sweep).rows("worse")[0][1:3] == ["fail bc (b to c)", "a to c: 3; b to c: 2"]


def test_a_scenario_of_several_links_is_not_blamed_on_one_of_them(show, solutions):
    duct = mc.Scenario("north duct", fail_links=["ab", "ac"])
    page = show(mc.sweep(solutions["fork"].problem, [duct]))
    assert page.text("#details").endswith("north duct 10")


def test_a_long_list_is_searched_on_screen_and_printed_whole(show, solutions, browser):
    plan = mc.plan(solutions["backbone"].problem, max_utilisation=0.8)
    page = show(plan)

    def shown():
        return sum(row.is_displayed() for row in page.all("#upgrades tbody tr"))

    assert shown() == 15 < len(plan.upgrades)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        assert (shown(), page.one(".zoom").is_displayed()) == (len(plan.upgrades), False)
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    page.one("#upgrades [type=search]").send_keys("london")
    assert shown() == sum("London" in row.id for row in plan.upgrades)
