"""Every doubt, and every answer to one, can be put into words in each language."""

from typing import get_args

import pytest

from exposure.model.doubts import Answer, Doubt, DoubtKind
from workers.i18n.translator import Translator
from workers.notifications.doubt_phrases import ANSWER_LABELS, DOUBT_LABELS, doubt_text


@pytest.mark.parametrize("kind", get_args(DoubtKind))
def test_people_and_programs_get_the_same_english(kind):
    doubt = Doubt(kind, "S1", 0.5, antenna_ground_m=220.5)
    assert doubt_text(Translator(), doubt) == doubt.assumed


def test_every_kind_and_answer_has_a_label():
    assert (set(DOUBT_LABELS), set(ANSWER_LABELS)) == (set(get_args(DoubtKind)), set(get_args(Answer)))


@pytest.mark.parametrize(
    ("language", "words"),
    [("ru", "у антенны — 220,5 м, здесь — неизвестна"), ("uk", "біля антени — 220,5 м, тут — невідома")],
)
def test_a_doubt_about_the_ground_names_both_elevations(language, words):
    assert words in doubt_text(Translator(language), Doubt("ground", "S1", 0.5, antenna_ground_m=220.5))
