"""Whole stories in Chromium, against the daemon and a Celery worker as they are installed."""

import re

import pytest
from playwright.sync_api import expect, sync_playwright

from daemon.access import credentials
from tests.support.builders import PEAK, at
from tests.support.compliance import indoors, outdoors, submit
from tests.support.console import SCRIPT, account_for, filled_in, id_of
from tests.support.prerequisites import program
from tests.support.processes import eventually, free_port, get
from tests.support.uploads import HEADINGS, russian_sheet, shapefile_parts, zipped

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
TIMEOUT_MS = 120_000
expect.set_options(timeout=TIMEOUT_MS)


@pytest.fixture(scope="module")
def chromium():
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def open_as(chromium, town, shell):
    """Any error on the console, any dialog, and any request to another host fails the test."""
    daemon, faults = shell.start("daemon", "--port", port := free_port()), []
    shell.start("worker", "--workers", 1)
    eventually(lambda: get(port, "/healthz")[0] == 200)
    address = f"http://127.0.0.1:{port}"
    context = chromium.new_context(base_url=address, locale="en-GB")
    context.set_default_timeout(TIMEOUT_MS)
    page = context.new_page()
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
    page.on("request", lambda sent: sent.url.startswith((address, "data:")) or faults.append(sent.url))

    def open_as(role):
        if role == "admin":
            page.goto(re.search(r"http://\S+/welcome\S+", daemon.log.read_text())[0])
        else:
            with town.engine.begin() as connection:
                link = credentials.link_for(connection, account_for(connection, role))
            page.goto(link)
        return page

    yield open_as
    context.close()
    assert faults == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_an_operator_raises_power_is_warned_saves_and_applies_the_remedy(open_as, town):
    page = open_as("operator")
    page.get_by_role("navigation").get_by_role("link", name="Sites").click()
    page.get_by_role("link", name="S1").click()
    expect(page.locator("h1")).to_contain_text("Compliant")
    page.get_by_role("link", name="Edit A1").click()
    page.get_by_label("Power, W").fill("80")
    page.keyboard.press("Enter")
    expect(page.locator("#forecast")).to_contain_text("Warning: buildings predicted to go over the limit: 1")
    assert town.value("SELECT power_w FROM antenna WHERE code = 'A1'") == 40

    press(page, "Save anyway")
    expect(page.locator("h1")).to_contain_text("Predicted violation")
    expect(page.locator("#violations")).to_contain_text("HOME")
    expect(page.locator("#timeline")).to_contain_text("the-operator")
    expect(page.locator("#section svg")).to_be_visible()
    expect(page.locator("#height-shown")).to_have_text("all heights")
    page.get_by_label("Zone at height").press("ArrowLeft")
    expect(page.locator("#height-shown")).to_have_text(re.compile(r"^\d+ m$"))

    press(page, "Find remedies")
    press(page, "Apply: Lower the power")
    expect(page.locator("h1")).to_contain_text("Compliant")
    assert 40 < town.value("SELECT power_w FROM antenna WHERE code = 'A1'") < 80

    # With no reload, the page shows what someone else has done.
    town.sql("UPDATE antenna SET power_w = 90 WHERE code = 'A1'")
    expect(page.locator("h1")).to_contain_text("Predicted violation")


def test_a_regulator_finds_the_site_in_the_queue_uploads_a_protocol_and_approves(open_as, town, tmp_path):
    town.sql("UPDATE antenna SET power_w = 50 WHERE code = 'A1'")
    eventually(lambda: town.value("SELECT since IS NULL FROM backlog"))
    page = open_as("regulator")
    page.get_by_role("link", name="Work queue").click()
    page.get_by_label("Search").fill("ЇЖАКЕВИЧА")
    press(page, "Show")
    expect(page.locator("tbody tr")).to_have_count(2)
    expect(page.locator("tbody")).to_contain_text("power (W) changed from 40 to 50")

    press(page, "Survey plan")
    with page.expect_download() as plan:
        page.get_by_role("link", name="survey-S1.csv").click()
    protocol = tmp_path / "protocol.csv"
    protocol.write_text(filled_in(plan.value.path().read_text(), town.value("SELECT registry_today()")))
    page.get_by_role("link", name="Upload a protocol").click()
    page.get_by_label("filled in").set_input_files(protocol)
    press(page, "Upload")
    expect(page.locator("#judgement")).to_contain_text("Protocol P-1 is valid")
    expect(page.locator("#measurements")).to_contain_text("HOME")

    page.get_by_label("Note for the history").fill("Order 17")
    press(page, "Approve")
    expect(page.locator("#timeline")).to_contain_text("site approved (Order 17)")
    expect(page.locator("#obligations")).not_to_contain_text("Re-evaluation")
    assert town.sql("SELECT DISTINCT actor FROM change_event WHERE table_name IN ('permit', 'protocol')") == [
        ("the-regulator",)
    ]


def test_a_script_for_a_name_is_plain_text_on_every_page_and_pop_up_and_all_fit_a_phone(open_as, town):
    page = open_as("admin")
    page.set_viewport_size({"width": 390, "height": 800})
    # The map was fitted to the wide window, which leaves the mark outside the narrow one.
    page.goto("/")
    page.get_by_title(f"{SCRIPT}: Predicted violation").click()
    expect(page.locator(".leaflet-popup")).to_contain_text(SCRIPT)
    page.evaluate("async () => { (await import('/static/maps.js')).map.setView([0, 0], 10, { animate: false }); }")
    expect(page.locator(".mark")).to_have_count(1)
    expect(page.locator(".leaflet-popup")).to_contain_text(SCRIPT)

    paths = [
        f"/{table}s/{id_of(town, table, code)}" for table, code in (("antenna", SCRIPT), ("building", SCRIPT + "!"))
    ]
    for path in ("/", "/sites", "/queue", *paths, f"/sites/{id_of(town, 'site', SCRIPT)}"):
        page.goto(path)
        expect(page.locator(".panel .busy")).to_have_count(0)
        expect(page.locator("main")).to_contain_text(SCRIPT)
        assert page.locator("main script").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 390, path

    # The map is centred on the mast, and the building lies some way north of it.
    expect(page.locator("#height-shown")).to_have_text("all heights")
    link_texts, popup = set(), page.locator(".leaflet-popup-content a")
    for north_m in (0, 36):
        page.locator("#map").scroll_into_view_if_needed()
        point = page.evaluate(
            """async ([place, north]) => {
                const { map } = await import("/static/maps.js");
                map.closePopup().setView([place[0] + north / 111320, place[1]], 18, { animate: false });
                return map.getSize().divideBy(2);
            }""",
            [list(town.sql("SELECT latitude, longitude FROM antenna WHERE code = :code", code=SCRIPT)[0]), north_m],
        )
        expect(popup).to_have_count(0)
        page.locator("#map").click(position=point)
        link_texts.add(popup.inner_text())
    assert link_texts == {f"Antenna {SCRIPT}", SCRIPT + "!"}

    page.goto("/api/v1/docs")
    expect(page.locator("#api")).to_contain_text("/api/v1/changes")


def test_a_pop_up_on_the_map_leads_with_the_measured_figure(open_as, town, cli, tmp_path):
    submit(town, cli, tmp_path, *indoors([10], 50), outdoors(30, 30, 30, point="YARD", **at(40, 40)))
    page = open_as("operator")
    # The map is a canvas, so a place on it is found through Leaflet.
    pixel = """async ({latitude, longitude}) => {
        const { map } = await import("/static/maps.js");
        return map.latLngToContainerPoint([latitude, longitude]);
    }"""
    for place, text in ((at(40, 40), "no protected building.*Measured: 3.00"), (at(0, 76), "5.00 on .*Predicted: 0.")):
        page.goto(f"/sites/{id_of(town, 'site', 'S1')}")
        expect(page.locator("#map")).to_have_attribute("aria-busy", "false")
        page.locator("#map").click(position=page.evaluate(pixel, place))
        expect(page.locator(".leaflet-popup-content")).to_contain_text(re.compile(text), timeout=20_000)


def test_an_inspector_takes_a_sheet_with_unknown_headings_and_a_zipped_shapefile_to_a_verdict(open_as, town, tmp_path):
    (sheet := tmp_path / "реестр.xlsx").write_bytes(russian_sheet())
    (archive := tmp_path / "дома.zip").write_bytes(zipped(shapefile_parts(tmp_path)))
    shapes_drawn = "async () => (await import('/static/preview.js')).drawn.getLayers().length"
    page = open_as("regulator")
    page.get_by_role("link", name="Русский").click()

    def upload(path):
        page.get_by_role("navigation").get_by_role("link", name="Импорт").click()
        page.get_by_label("Один файл или несколько").set_input_files(path)
        page.locator("button.primary").click()

    def confirm():
        expect(page.locator("#map")).to_be_visible()
        assert page.evaluate(shapes_drawn) == 1
        press(page, "Подтвердить импорт")
        expect(page.locator("#backlog .good")).to_be_visible()

    upload(sheet)
    expect(page.get_by_role("alert").last).to_contain_text("Файл пока нельзя импортировать")
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    meanings = [
        "Код объекта",
        "Код антенны",
        "Широта",
        "Долгота",
        "Высота",
        "Частота",
        "Мощность",
        "Усиление",
        "Азимут",
    ]
    for heading, meaning in zip([*HEADINGS.values(), "Исполнитель"], [*meanings, "Пропустить"], strict=True):
        page.get_by_label(f"Что означает «{heading}»").select_option(label=meaning)
    press(page, "Прочитать файл заново")

    # The sample shows that the power was taken to be in watts. Once that is put right, this dry run is out of date.
    power = page.get_by_role("row").filter(has_text=HEADINGS["power_w"])
    expect(power).to_contain_text("→ 0.08 Вт")
    power.get_by_label("Единица").select_option(label="кВт")
    expect(page.get_by_role("button", name="Подтвердить импорт")).to_be_disabled()
    press(page, "Прочитать файл заново")
    expect(power).to_contain_text("0.08 кВт → 80 Вт")
    page.get_by_label("Название схемы").fill("Ежемесячный реестр")
    press(page, "Сохранить схему")
    expect(page.locator("#saved")).to_contain_text("Сохранено")
    confirm()

    upload(archive)
    expect(page.locator("h1")).to_have_text("Здания")
    confirm()

    page.get_by_role("link", name="Перейти к объектам").click()
    page.get_by_role("link", name="НОВАЯ-1").click()
    expect(page.locator("h1")).to_contain_text("Прогноз нарушения")
    expect(page.locator("#violations")).to_contain_text("BLOCK")
    # 80 W gives twice the reference antenna's field, and the block's wall is 70 m off.
    [violation] = [row for row in town.listing("violations") if row.building == "BLOCK"]
    assert violation.quotient == pytest.approx(2 * PEAK / 70**2, rel=0.02)
