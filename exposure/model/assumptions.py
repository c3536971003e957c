"""The values that the engine assumes where an antenna's row states none."""

from typing import Self

_SENTENCES = {
    "every_bearing": "no azimuth_deg: taken as aimed at every bearing",
    "all_round": "h_beamwidth_deg = 360",
    "no_vertical_loss": "no v_beamwidth_deg or gain_dbi: no vertical loss",
    "width_from_gain": "v_beamwidth_deg = {value:.3g}, from the gain",
    "front_to_back_db": "front_to_back_db = {value:g}",
    "sidelobe_db": "sidelobe_db = {value:g}",
    "gain_from_pattern": "gain_dbi = {value:g}, from the pattern file",
    "pattern_shifted": "the pattern file's peak, {value:g}° down, is shifted to electrical_downtilt_deg",
    "gain_from_aperture": "gain_dbi = {value:.1f}, from the diameter and efficiency",
    "efficiency_from_gain": "efficiency = {value:.2f}, from the gain",
    "wet_soil": "soil = wet",
}
ASSUMPTION_CODES = tuple(_SENTENCES)


class Assumption(str):
    """One assumption as the English sentence that is stored and listed, with the code and value that it came from.

    A document in another language is rendered from `code` and `value`. Two assumptions that read alike are equal.
    """

    code: str
    value: float | None

    def __new__(cls, code: str, value: float | None = None) -> Self:
        assumption = super().__new__(cls, _SENTENCES[code].format(value=value))
        assumption.code, assumption.value = code, value
        return assumption

    def __getnewargs__(self) -> tuple[str, float | None]:  # type: ignore[override]
        return self.code, self.value
