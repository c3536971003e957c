"""A later file finds the same antenna and the same operator again, however it orders and spells them."""

from tests.support.builders import row, write_csv

BANDS = "SELECT code, frequency_mhz, power_w FROM antenna ORDER BY code"


def test_a_band_keeps_its_row_through_partial_and_reordered_files(registry, cli, tmp_path):
    low, high = row(frequency_mhz=900, power_w=20), row(frequency_mhz=1800, power_w=40)
    cli("import", "antennas", write_csv(tmp_path / "a.csv", low, high))
    assert "0 changed, 2 unchanged" in cli("import", "antennas", write_csv(tmp_path / "a.csv", high, low)).out
    cli("import", "antennas", write_csv(tmp_path / "b.csv", high | {"power_w": 60}))
    assert registry.sql(BANDS) == [("A1", 900, 20), ("A1@1800", 1800, 60)]


def test_a_skipped_band_is_not_made_good_by_its_sibling_nor_takes_its_place(registry, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    low, high = row(frequency_mhz=900, power_w=20), row(frequency_mhz=1800, power_w=40)
    for bad, code in ((high | {"power_w": "x"}, "A1@1800"), (high | {"frequency_mhz": "x"}, "A1@?")):
        cli("import", "antennas", write_csv(tmp_path / "a.csv", bad, low), "--skip-invalid")
        cli("import", "antennas", write_csv(tmp_path / "b.csv", low))
        assert (code,) in registry.sql("SELECT antenna FROM rejected_row")
    cli("import", "antennas", write_csv(tmp_path / "mended.csv", high))
    assert registry.sql(BANDS) == [("A1", 900, 20), ("A1@1800", 1800, 40)]
    assert registry.sql("SELECT antenna FROM rejected_row") == []


def test_each_table_of_a_file_sets_its_own_columns_and_an_operator_keeps_its_spelling(registry, cli, tmp_path):
    cli("import", "antennas", write_csv(tmp_path / "a.csv", row(operator="One", carriers=3)))
    tables = [row(operator="ONE"), row(site="S2", operator="one", carriers=4)]
    text = "\n".join(write_csv(tmp_path / "a.csv", cells).read_text() for cells in tables)
    (tmp_path / "a.csv").write_text(text)
    run = cli("import", "antennas", tmp_path / "a.csv", "--operator", "oNe")
    assert "carriers: '4' → 4" in run.err
    assert registry.sql("SELECT carriers FROM antenna ORDER BY id") == [(3,), (4,)]
    assert registry.sql("SELECT name FROM operator") == [("One",)]
