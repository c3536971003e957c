"""Files to upload, and a client that fills in the console's forms as a browser does."""

import io
import zipfile
from html.parser import HTMLParser

import numpy as np
import pyogrio
import shapely
import xlsxwriter

from tests.support.builders import at, in_degrees

# No reader knows these headings. By our name for the column, and with the power in kW.
HEADINGS = {
    "site": "Шифр опоры",
    "antenna": "Поз.",
    "latitude": "Коорд. 1",
    "longitude": "Коорд. 2",
    "height_m": "Отм. центра раскрыва",
    "frequency_mhz": "Номинал",
    "power_w": "Рвых на стойке",
    "gain_dbi": "Выигрыш",
    "azimuth_deg": "Куда смотрит",
}


def workbook(**sheets):
    """The bytes of a workbook with these sheets, each a list of rows."""
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, cells in enumerate(rows):
                sheet.write_row(number, 0, cells)
    return content.getvalue()


def russian_sheet(east_m=20_000, site="НОВАЯ-1", power_kw=0.08):
    """A workbook with one antenna that looks north, under a title and headings that no reader knows."""
    place = at(east_m, 0)
    cells = [site, "А1", place["latitude"], place["longitude"], 30, 1800, power_kw, 18, 0, "Иванов"]
    return workbook(Реестр=[["Сведения о передатчиках"], [*HEADINGS.values(), "Исполнитель"], cells])


def shapefile_parts(folder, east_m=20_000):
    """The files of a Shapefile, by name, with a block of 36 m that stands 70 m north of that antenna."""
    outline = in_degrees(shapely.box(east_m - 10, 70, east_m + 10, 82))
    fields = [np.array(["BLOCK"], dtype=object), np.array([36.0])]
    options = {"geometry_type": "Polygon", "crs": "EPSG:4326"}
    pyogrio.raw.write(folder / "block.shp", shapely.to_wkb([outline]), fields, ["building", "height_m"], **options)
    return {path.name: path.read_bytes() for path in sorted(folder.glob("block.*"))}


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


class AnswersForm(HTMLParser):
    """The form that matches a page's columns: each field's name by its label, and its value and choices by its name."""

    def __init__(self, html):
        super().__init__()
        self.names, self.values, self.choices, self.action = {}, {}, {}, None
        self._label, self._field, self._tag = "", None, None
        start = html.index('<form id="answers"')
        self.feed(html[start : html.index("</form>", start)])

    def handle_starttag(self, tag, attributes):
        attributes, self._tag = dict(attributes), tag
        if tag == "form":
            self.action = attributes["action"]
        elif tag in ("select", "input", "textarea") and attributes["name"] != "csrf":
            self._field = self.names[attributes.get("aria-label", self._label)] = attributes["name"]
            self.values[self._field], self.choices[self._field] = attributes.get("value", ""), []
        elif tag == "option":
            if "selected" in attributes or not self.choices[self._field]:
                self.values[self._field] = attributes["value"]
            self.choices[self._field].append(attributes["value"])

    def handle_endtag(self, tag):
        self._tag = None

    def handle_data(self, data):
        if self._tag == "label":
            self._label = data.strip()
        elif self._tag == "textarea":
            self.values[self._field] = data

    def __getitem__(self, label):
        return self.values[self.names[label]]


def answer(client, page, answers):
    """Sends a page's form with these answers, by their labels, and all others as they stand. Gives the next page."""
    form = AnswersForm(page.text)
    return client.post(form.action, data=form.values | {form.names[label]: value for label, value in answers.items()})


def russian_answers():
    meanings = {f"Meaning of {heading}": name for name, heading in HEADINGS.items()}
    return meanings | {f"Unit of {HEADINGS['power_w']}": "kw", "Meaning of Исполнитель": "-"}
