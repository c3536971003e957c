"""Loading rule sets: the built-in ones, overrides, and users' own files."""

import math

import pytest

from exposure.model.errors import Incomputable, Refused
from exposure.regulations import loader
from exposure.regulations.rules import RuleSet


def volts(field):
    return field**2 / 3.77


@pytest.mark.parametrize(
    ("name", "frequency_mhz", "service", "flux_uw_cm2"),
    [
        ("by-2008", 300, "radio", volts(3)),
        ("by-2008", 300.001, "radio", 10),
        ("by-2008", 100, "broadcast", volts(3)),
        ("ru-2003", 100, "broadcast", volts(21 * 100**-0.37)),
        ("ru-2003", 150, "broadcast", volts(3)),
        ("ua-2013", 10, "radio", volts(7.43 - 3)),
        ("ua-2013", 900, "cellular", 2.5),
        ("ua-2013", 900, "tv_digital", volts(21 * 900**-0.37)),
        ("ua-2017", 900, "cellular", 10),
        ("ua-2021", 150, "radio", volts(19.42)),
        ("ua-2021", 900, "cellular", 100),
    ],
)
def test_limits_are_those_of_the_regulations(name, frequency_mhz, service, flux_uw_cm2):
    limit = loader.load(name).limit(frequency_mhz, service)
    assert limit.flux_uw_cm2(frequency_mhz) == pytest.approx(flux_uw_cm2)


def test_a_frequency_with_no_limit_is_an_error_that_names_it_and_the_rule_set():
    with pytest.raises(Incomputable, match="by-2008 has no limit for 400000 MHz"):
        loader.load().limit(400_000)


def test_unconfirmed_values_keep_their_standing():
    assert [limit.standing for limit in loader.load("by-2008").limits] == [*["unconfirmed"] * 4, "secondary"]
    assert loader.load("ua-2013").duties.routine_months_cellular.standing == "default"


def test_an_override_is_marked_and_survives_storage():
    rules = RuleSet.model_validate(loader.load("by-2008", {"max_attenuation_db": "inf"}).as_document())
    assert (rules.values.max_attenuation_db.value, rules.values.max_attenuation_db.standing) == (math.inf, "override")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"relevence": "1"}, "did you mean 'relevance'"),
        ({"relevance": "0"}, "relevance"),
        ({"roof_loss_db": "nan"}, "roof"),
    ],
)
def test_a_bad_override_is_refused(overrides, message):
    with pytest.raises(Refused, match=message):
        loader.load("by-2008", overrides)


def band(above, up_to, unit="V/m", extra=""):
    head = f'[[limits]]\nabove_mhz = {above}\nup_to_mhz = {up_to}\nunit = "{unit}"\n'
    return head + f'value = 6\nstanding = "regulation"\nsource = "City by-law"\n{extra}\n'


def test_a_users_file_extends_a_built_in_set(tmp_path):
    (tmp_path / "city.toml").write_text('extends = "ua-2013"\n' + band(30, 6000))
    rules = loader.load(str(tmp_path / "city.toml"))
    assert (rules.name, rules.limit(900).level(900), rules.values.reflection_factor.standing) == (
        "city",
        6,
        "regulation",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (band(30, 300) + band(400, 3000), "a gap between the band that ends at 300 MHz"),
        (band(30, 500) + band(400, 3000), "an overlap"),
        (band(30, 300, "volts"), "limits.1.unit.*not 'volts'"),
        (band(30, 300, extra="exponant = 1"), "limits.1.exponant: unknown key"),
        (band(30, 300, extra="per_decade = -3"), "above zero"),
        ('extends = "by-2008"\n[values]\nrelevance = 0.1', "values.relevance: write it as"),
        ('extends = "city.toml"', "extends itself"),
        ('name = "by-2008"\n' + band(30, 300), "belongs to a built-in"),
        ("limits = [", "cannot be read"),
    ],
)
def test_a_faulty_rule_file_is_refused_with_the_cause(tmp_path, text, message):
    (tmp_path / "city.toml").write_text(text)
    with pytest.raises(Refused, match=message):
        loader.load(str(tmp_path / "city.toml"))
