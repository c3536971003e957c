"""An upload's way through the console and the API: the form, the preview, saved mappings and templates."""

import html
import re
import tomllib

import pytest
from python_calamine import CalamineWorkbook

from daemon.console.importing.blank_tables import COLUMNS
from registry_schema import backups
from tests.support.builders import at, row, write_csv, write_msi
from tests.support.compliance import INSTRUMENT
from tests.support.console import SCRIPT, id_of
from tests.support.uploads import (
    HEADINGS,
    AnswersForm,
    answer,
    russian_answers,
    russian_sheet,
    shapefile_parts,
    workbook,
)

POWER = "SELECT power_w FROM antenna JOIN site ON site.id = site_id WHERE site.code = :site"
CONFIRM = "Confirm the import"


def upload(client, name, content, **fields):
    return client.post("/imports", files={"file": (name, content)}, data=fields)


def confirm(client, page, **fields):
    return client.post(f"{page.url.path}/confirmation", data=fields)


def csv_of(tmp_path, *rows):
    return write_csv(tmp_path / "rows.csv", *rows).read_bytes()


def test_a_refused_sheet_is_matched_saved_and_read_next_month_by_every_door(clients, cli, make_database, tmp_path):
    town, browser = clients.registry, clients.browser("regulator")
    refused = upload(browser, "март.xlsx", russian_sheet())
    assert CONFIRM not in refused.text
    assert "0.08" in refused.text
    # Nothing is decided for the user, not even where there is a guess.
    assert {AnswersForm(refused.text)[f"Meaning of {heading}"] for heading in HEADINGS.values()} == {""}

    twice = answer(browser, refused, russian_answers() | {"Meaning of Исполнитель": "power_w"})
    assert twice.status_code == 422
    assert "Two columns are given as “Power”" in twice.text

    in_watts = answer(browser, refused, russian_answers() | {f"Unit of {HEADINGS['power_w']}": "w"})
    # The form of an earlier page still works, and then the dry run in between can no longer be confirmed.
    tried = answer(browser, refused, russian_answers())
    assert confirm(browser, in_watts).status_code == 409
    assert CONFIRM not in browser.get(in_watts.url.path).text
    assert re.search(r"0\.08 kW → <b>80&nbsp;W", tried.text)
    mapping = tomllib.loads(browser.get(f"{tried.url.path}/mapping").text)
    assert mapping == {"columns": HEADINGS, "units": {"power_w": "kw"}, "ignore": ["Исполнитель"]}

    assert "Saved" in browser.post(f"{tried.url.path}/mapping", data={"name": "Реестр"}).text
    assert "exists already" in browser.post(f"{in_watts.url.path}/mapping", data={"name": "Реестр"}).text
    assert "The file is imported" in confirm(browser, tried).text
    assert town.value(POWER, site="НОВАЯ-1") == 80

    april = {"file": ("апрель.xlsx", russian_sheet(power_kw=0.07))}
    assert (
        clients.api("admin").post("/imports", params={"kind": "antennas", "mapping": "Реестр"}, files=april).is_success
    )
    assert town.value(POWER, site="НОВАЯ-1") == 70
    (tmp_path / "май.xlsx").write_bytes(russian_sheet(power_kw=0.06))
    cli("import", "antennas", tmp_path / "май.xlsx", "--map", "Реестр")
    assert town.value(POWER, site="НОВАЯ-1") == 60
    assert "saved mappings are: Реестр" in cli("import", "antennas", tmp_path / "май.xlsx", "--map", "Р", status=1).err

    # What is confirmed is what the dry run showed, though the mapping is replaced meanwhile.
    june = upload(browser, "июнь.xlsx", russian_sheet(power_kw=0.05), mapping="Реестр")
    browser.post(f"{in_watts.url.path}/mapping", data={"name": "Реестр", "may_replace": True})
    assert 'power_w = "w"' in browser.get("/mappings/Реестр").text
    confirm(browser, june)
    assert town.value(POWER, site="НОВАЯ-1") == 50

    backups.back_up(town.engine, tmp_path / "backup.zip")
    backups.restore((restored := make_database("template0")).engine, tmp_path / "backup.zip")
    assert restored.sql("SELECT name, kind, saved_by FROM saved_mapping") == [("Реестр", "antennas", "the-regulator")]
    assert "Реестр" not in browser.post("/mappings/removal", data={"name": "Реестр"}).text


def test_an_operator_has_its_own_mappings_and_only_uses_the_shared_ones(clients, tmp_path):
    regulator, operator = clients.api("regulator"), clients.api("operator")
    for name, is_shared in (("private", False), ("shared", True), ("both", True)):
        assert regulator.put(f"/mappings/{name}", json={"toml": 'tilt = "up"', "is_shared": is_shared}).is_success
    assert operator.put("/mappings/both", json={"toml": 'tilt = "down"'}).is_success
    listed = [(each["name"], each["is_own"], each["toml"]) for each in operator.get("/mappings").json()]
    assert listed == [("both", True, 'tilt = "down"'), ("shared", False, 'tilt = "up"')]
    assert [each["toml"] for each in regulator.get("/mappings").json()] == ['tilt = "up"'] * 3
    assert operator.get("/mappings/private").status_code == operator.delete("/mappings/shared").status_code == 404
    assert "private" not in clients.browser("operator").get("/imports").text

    for name, body in (("x", {"toml": "", "is_shared": True}), ("x", {"toml": "tilt = 5"}), ("anatel", {"toml": ""})):
        assert operator.put(f"/mappings/{name}", json=body).status_code == 422
    (tmp_path / "mine.toml").write_text("")
    files = {"file": ("a.csv", csv_of(tmp_path, row()))}
    for name in ("private", str(tmp_path / "mine.toml")):
        refusal = operator.post("/imports", params={"kind": "antennas", "mapping": name}, files=files)
        assert refusal.json()["detail"] == "mapping is one of anatel, netherlands, both, shared"

    # Nor does reading a file again let an operator import what it may not upload.
    browser = clients.browser("operator")
    tried = browser.post("/imports", files=files)
    for kind in ("buildings", "protocols"):
        assert browser.post(f"{tried.url.path}/rereading", data={"kind": kind}).status_code == 403
    assert clients.browser("regulator").get(f"{tried.url.path}/shapes").status_code == 404


def test_the_api_gives_the_account_of_a_refused_file_and_takes_a_mapping_with_it(clients):
    api, request = clients.api("regulator"), {"params": {"kind": "antennas"}}
    files = {"file": ("a.xlsx", russian_sheet())}
    refusal = api.post("/imports", files=files, **request)
    assert refusal.status_code == 422
    task = api.get(refusal.headers["location"].removeprefix("/api/v1")).json()
    assert (task["state"], task["result"], task["error"]) == ("refused", None, refusal.json()["detail"])
    [table] = task["report"]["tables"]
    assert (table["file"], table["outcome"], table["columns"][6]["samples"]) == ("a.xlsx", "refused", ["0.08"])
    assert "emfwatch-" not in str(task)

    lines = ['ignore = ["*"]', 'units.power_w = "kw"', *(f'columns.{n} = "{text}"' for n, text in HEADINGS.items())]
    done = api.post("/imports", files=files | {"mapping_file": ("m.toml", "\n".join(lines))}, **request).json()
    assert done["report"]["tables"][0]["rows"]["read"] == 1
    assert clients.registry.value(POWER, site="НОВАЯ-1") == 80


def test_faults_bring_their_questions_forward_and_the_answers_settle_them(clients, tmp_path):
    browser = clients.browser("operator")
    rows = [row(antenna=f"B{n}", status="в строю", frequency_mhz="900/1800", Наклон=-4) for n in range(30)]
    content = csv_of(
        tmp_path,
        *({name: cell for name, cell in each.items() if name not in ("height_m", "downtilt_deg")} for each in rows),
    )
    page = answer(browser, upload(browser, "a.csv", content), {"Height, m: the value where the file gives none": "25"})
    assert "and 29 more like this" in page.text
    assert "put this line" not in page.text

    answers = {"Status: read “в строю” as": "active", "Frequency: what are several values in one cell?": "rows"}
    page = answer(browser, page, answers)
    assert "What does a positive tilt mean?" in page.text.partition(">Questions<")[2].partition("<details")[0]
    page = answer(
        browser,
        page,
        {"What does a positive tilt mean?": "up", "Coordinate system: an EPSG code, PROJ text or WKT": "?"},
    )
    # A wrong answer loses none of the others.
    assert CONFIRM not in page.text
    confirm(browser, answer(browser, page, {"Coordinate system: an EPSG code, PROJ text or WKT": ""}))
    stored = "SELECT frequency_mhz, height_m, downtilt_deg, count(*) FROM antenna WHERE code <> 'A1' AND height_m < 30"
    assert clients.registry.sql(f"{stored} GROUP BY 1, 2, 3 ORDER BY 1") == [(900, 25, 4, 30), (1800, 25, 4, 30)]


def test_a_second_sheet_is_asked_about_and_a_mapping_that_is_no_toml_can_be_mended(clients):
    browser, first = clients.browser("operator"), row(antenna="A2")
    prices = [[SCRIPT, "Цена", "Срок"], ["Кабель", 120, 5], ["Мачта", 9000, 30]]
    page = upload(browser, "a.xlsx", workbook(Антенны=[list(first), list(first.values())], Смета=prices))
    assert SCRIPT not in page.text
    assert (AnswersForm(page.text)["Sheet Антенны"], AnswersForm(page.text)["Sheet Смета"]) == ("read", "")
    page = answer(browser, page, {"Sheet Смета": "-"})
    assert CONFIRM in page.text
    assert tomllib.loads(browser.get(f"{page.url.path}/mapping").text) == {"ignore_sheets": ["Смета"]}

    broken = browser.post(f"{page.url.path}/rereading", data={"kind": "antennas", "toml": "sheet = Антенны"})
    assert "is not valid TOML" in broken.text
    assert ">sheet = Антенны</textarea>" in broken.text
    mended = {"mapping_file": ("m.toml", 'sheet = "Антенны"')}
    assert CONFIRM in browser.post(f"{broken.url.path}/rereading", data={"kind": "antennas"}, files=mended).text


def test_files_that_are_picked_together_are_one_upload_whose_kind_is_guessed_and_drawn(clients, tmp_path):
    browser, parts = clients.browser("regulator"), shapefile_parts(tmp_path)
    page = browser.post("/imports", files=[("file", part) for part in parts.items()])
    [shape] = browser.get(f"{page.url.path}/shapes").json()
    assert (shape["name"], shape["height_m"], shape["geometry"]["type"]) == ("BLOCK", 36, "Polygon")
    assert "<h1>Buildings</h1>" in page.text
    as_coverage = browser.post(f"{page.url.path}/rereading", data={"kind": "coverage"})
    assert "It can make a site compliant" in as_coverage.text

    pattern = write_msi(tmp_path / "p").read_bytes()
    files = {"Panel 65 (T2).msi": pattern, "../other.msi": pattern, "data sheet.pdf": b"%PDF-1.4"}
    page = browser.post("/imports", files=[("file", each) for each in files.items()])
    # The peak is at the top of the horizontal cut, and at the right of the vertical one.
    assert re.findall(r'<polygon points="(\S+)', page.text)[:2] == ["0.0,-100.0", "100.0,-0.0"]
    confirm(browser, page)
    assert set(clients.registry.sql("SELECT name FROM pattern")) == {("Panel 65 (T2).msi",), ("other.msi",)}
    clients.registry.sql("UPDATE pattern SET name = 'the_other.msi' WHERE name = 'other.msi'")
    confirm(browser, upload(browser, "the other.msi", pattern))
    assert set(clients.registry.sql("SELECT name FROM pattern")) == {("Panel 65 (T2).msi",), ("the_other.msi",)}
    assert (
        "two of the files have the name a.msi"
        in browser.post("/imports", files=[("file", ("a.msi", pattern))] * 2).text
    )

    page = upload(browser, "a.csv", csv_of(tmp_path, row(), row(500, antenna="A2", height_m="high")))
    shapes = browser.get(f"{page.url.path}/shapes").json()
    assert [(shape["name"], shape["is_bad"]) for shape in shapes] == [("S1 / A1", False), ("S1 / A2", True)]
    assert shapes[1]["geometry"]["coordinates"] == pytest.approx(list(at(500, 0).values())[::-1], abs=1e-6)


def test_a_protocol_that_a_sites_page_refuses_leads_to_the_form_and_a_dry_run_files_nothing(clients, tmp_path):
    town, browser = clients.registry, clients.browser("regulator")
    reading = {"protocol": "P-9", "site": "S1", "Когда": town.value("SELECT registry_today()"), "point": "1"}
    reading |= at(0, 50) | INSTRUMENT | {"height_m": 2, "frequency_mhz": 1800, "unit": "uW/cm2", "reading_1": 30}
    path = f"/sites/{id_of(town, 'site', 'S1')}/protocols"
    panel = browser.post(path, files={"file": ("p.csv", csv_of(tmp_path, reading))}, headers={"X-Part": "1"})
    assert "Match the columns" in panel.text
    tried = answer(browser, browser.get(panel.url.path), {"Meaning of Когда": "measured_on"})
    assert "Protocol P-9" in tried.text
    assert town.value("SELECT count(*) FROM protocol") == 0
    confirm(browser, tried)
    assert town.sql("SELECT code FROM protocol") == [("P-9",)]


def test_faults_and_bad_rows_are_in_the_users_language(clients, tmp_path):
    browser = clients.browser("operator")
    browser.headers["Accept-Language"] = "ru"
    page = upload(browser, "a.csv", csv_of(tmp_path, row(), row(antenna="A2", height_m="high")))
    assert "строка 3, столбец «height_m»:</b> <span>'high' — не число" in html.unescape(page.text)
    assert "a.csv, строка 3: height_m: 'high' — не число" in browser.get(f"{page.url.path}/file").text
    browser.headers["Accept-Language"] = "uk"
    assert "рядок 3, стовпець" in browser.get(page.url.path).text


def test_a_template_that_is_filled_in_imports_in_each_language(clients, tmp_path):
    browser, today = clients.browser("regulator"), str(clients.registry.value("SELECT registry_today()"))
    values = row(
        antenna="A5", operator="Aster", workplace="Roof", hours=2, protocol="P-1", measured_on=today, point="1"
    )
    values |= INSTRUMENT | {"reading_1": 1, "unit": "V/m"}
    for language in ("en", "ru", "uk"):
        browser.headers["Accept-Language"] = language
        for kind, names in COLUMNS.items():
            (tmp_path / "blank.xlsx").write_bytes(browser.get("/imports/template", params={"kind": kind}).content)
            [headings] = CalamineWorkbook.from_path(tmp_path / "blank.xlsx").get_sheet_by_index(0).to_python()
            assert all(re.match("[A-Z]" if language == "en" else "[А-ЯЄІЇ]", text) for text in headings), headings
            page = upload(browser, "a.xlsx", workbook(Sheet1=[headings, [values.get(name) for name in names]]))
            if kind != "antennas":
                # A table is first taken for antennas, and the refusal offers the kind that its headings are of.
                assert f'name="kind" value="{kind}"' in page.text
                page = browser.post(f"{page.url.path}/rereading", data={"kind": kind})
            report = browser.get(f"/api/v1{page.url.path}").json()["report"]
            assert report["faults"] == report["warnings"] == []
            assert [column["name"] for column in report["tables"][0]["columns"]] == list(names)
            assert 'id="confirm"' in page.text
