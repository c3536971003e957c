"""What the worst case takes for an antenna where its row is silent, or where the far-field formula falls short.

These values are our own and follow no standard. docs/results.md lists them, and docs/methods.md says what they rest on.
"""

from exposure.antennas.beams import Allowance, Beam
from exposure.antennas.builtin_patterns import shape_named
from exposure.antennas.required_fields import HF_TOP_MHZ
from exposure.antennas.wires import Wires, with_margin
from exposure.model.assumptions import Assumption
from exposure.model.records import Antenna
from exposure.regulations.rules import RuleSet

# Makers' pattern files have side lobes from 10.7 to 19 dB down.
WORST_SIDELOBE_DB = 10.0
# A base station that states no tilt may have any from 0° to this, of either kind.
MOST_UNSTATED_TILT_DEG = 15.0
# A vertical width that is estimated from the gain may truly be this many times as wide.
WIDTH_MARGIN_FACTOR = 4 / 3
# Buildings read a wire antenna's field from a table, which can lie under the solver's own answer.
WIRE_TABLE_MARGIN_FACTOR = 1.2


def allowance_of(antenna: Antenna, beam: Beam, length_m: float, assumed: list[Assumption], rules: RuleSet) -> Allowance:
    """The allowance for an antenna's beam. `assumed` has what was assumed in building that beam.

    `length_m` is the antenna's length as stated or estimated. A value that the row states, or that the rule set gives
    with any standing but `default`, is taken as it is.
    """
    if isinstance(beam.propagation, Wires):
        return Allowance(beam.vertical, strength_factor=WIRE_TABLE_MARGIN_FACTOR)
    values, vertical = {assumption.code: assumption.value for assumption in assumed}, beam.vertical
    if "sidelobe_db" in values and rules.values.sidelobe_db.standing == "default":
        vertical = vertical._replace(cap_db=min(vertical.cap_db, WORST_SIDELOBE_DB))
    if "width_from_gain" in values:
        has_a_width = antenna.h_beamwidth_deg is not None or shape_named(antenna.pattern) is not None
        curvature = vertical.curvature_db_deg2 / WIDTH_MARGIN_FACTOR**2 if has_a_width else 0.0
        vertical = vertical._replace(curvature_db_deg2=curvature)
    # A dish has its own near field. At HF an antenna's length is that of a wire, which need not stand upright.
    is_line = beam.propagation is None and antenna.frequency_mhz > HF_TOP_MHZ
    allowance = Allowance(vertical, length_m if is_line else 0.0)
    if antenna.service == "cellular" and not antenna.states_tilt:
        # An antenna that turns, or has no azimuth, keeps its elevation on every bearing, as with an electrical tilt.
        return allowance._replace(tilt_range_deg=MOST_UNSTATED_TILT_DEG, may_lean=not beam.sweep_deg)
    if antenna.electrical_downtilt_deg == 0 and (file_tilt_deg := values.get("pattern_shifted") or 0) > 0:
        # Registers often write 0 where they mean that the tilt is the pattern file's own.
        return allowance._replace(tilt_range_deg=file_tilt_deg)
    return allowance


def worst_case_beam(beam: Beam, allowance: Allowance) -> Beam:
    """The beam as the worst case takes it."""
    return beam._replace(
        vertical=allowance.vertical,
        propagation=with_margin(beam.propagation) if isinstance(beam.propagation, Wires) else beam.propagation,
        length_m=allowance.length_m,
        tilt_range_deg=allowance.tilt_range_deg,
        may_lean=allowance.may_lean,
    )
