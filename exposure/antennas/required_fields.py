"""Checks that an antenna's row has what its method of calculation needs, whatever the rule set."""

from exposure.antennas.builtin_patterns import COSECANT, shape_named
from exposure.model.messages import Message
from exposure.model.records import Antenna

# Each band includes its upper edge.
HF_TOP_MHZ, VHF_TOP_MHZ = 30, 300


def missing_fields(antenna: Antenna) -> list[tuple[str, str]]:
    """Each column that the antenna's method lacks or cannot use, with the cause, worded to follow the column's name."""
    a, shape = antenna, shape_named(antenna.pattern)
    has_method = shape or a.wire_model or a.pulse_width_us or a.pulse_rate_hz or a.sector_deg is not None
    # Most rows of a long file are plain panels, which need none of these checks.
    if not has_method and a.service not in ("dish", "tv_digital"):
        return []
    is_dish = a.service == "dish" and not a.wire_model
    is_vhf_digital_tv = a.service == "tv_digital" and HF_TOP_MHZ < a.frequency_mhz <= VHF_TOP_MHZ
    is_sector = a.sector_deg is not None and a.sector_deg < 360
    has_no_width = shape is not None and shape.v_cosine is None and not (shape.width_deg or a.v_beamwidth_deg)
    elevation_deg = -(a.downtilt_deg or 0) - (a.electrical_downtilt_deg or 0)
    checks = [
        ("pulse_rate_hz", a.pulse_width_us and not a.pulse_rate_hz, Message("is needed with pulse_width_us")),
        ("pulse_width_us", a.pulse_rate_hz and not a.pulse_width_us, Message("is needed with pulse_rate_hz")),
        (
            "pulse_width_us",
            (a.pulse_width_us or 0) * (a.pulse_rate_hz or 0) > 1e6,
            Message("is longer than the pulse period"),
        ),
        ("azimuth_deg", is_sector and a.azimuth_deg is None, Message("is needed as the middle of sector_deg")),
        (
            "channel_width_mhz",
            is_vhf_digital_tv and not a.channel_width_mhz,
            Message("is needed for digital TV at VHF"),
        ),
        ("diameter_m", is_dish and not a.diameter_m, Message("is needed for a dish")),
        (
            "gain_dbi",
            is_dish and a.gain_dbi is None and not (a.efficiency or a.pattern),
            Message("or efficiency is needed for a dish"),
        ),
        ("pattern", is_dish and shape, Message("cannot be a built-in shape for a dish")),
        (
            "gain_dbi",
            shape and a.power_w and a.gain_dbi is None and not a.wire_model,
            Message("is needed with a built-in shape"),
        ),
        ("v_beamwidth_deg", has_no_width, Message("is needed for the shape {name}", name=a.pattern)),
        (
            "downtilt_deg",
            shape is COSECANT and elevation_deg <= 0,
            Message("must give a cosecant beam's elevation, as a negative tilt"),
        ),
        ("power_w", a.wire_model and a.power_w is None, Message("is needed with wire_model")),
        (
            "wire_model",
            a.wire_model and (a.rotating or a.sector_deg or a.downtilt_deg),
            Message("cannot rotate or be tilted"),
        ),
    ]
    return [(column, cause) for column, is_faulty, cause in checks if is_faulty]
