"""Runs PyNEC on one request from standard input. It has a process of its own, since a bad deck can crash the solver."""

import json
import sys
from itertools import product
from typing import Any

import numpy as np

from exposure.antennas.nec_decks import GEOMETRY

# The solver's own value.
_LIGHT_M_MHZ = 299.7956
# The solver keeps every answer and searches them all for each new one, so it is started afresh this often.
_BATCH = 1500


def solve(request: dict[str, Any]) -> Any:
    import PyNEC

    nec = PyNEC.nec_context()
    geometry = nec.get_geometry()
    for card, v in request["cards"]:
        i, j = int(v[0]), int(v[1])
        if card in GEOMETRY:
            _shape(geometry, card, i, j, v[2:])
        elif card == "GE":
            if request["lift_m"]:
                geometry.move(0, 0, 0, 0, 0, request["lift_m"], 0, 0, 0)
            nec.geometry_complete(i)
            if request["soil"]:
                nec.gn_card(2, 0, *request["soil"], 0, 0, 0, 0)
        elif card == "GN":
            nec.gn_card(i, j, *v[4:])
        elif card == "EK":
            nec.set_extended_thin_wire_kernel(i != -1)
        else:
            getattr(nec, f"{card.lower()}_card")(*map(int, v[:4]), *v[4 : 7 if card == "LD" else None])
    nec.fr_card(0, 1, request["frequency_mhz"], 0)
    nec.xq_card(0)
    return nec


def _shape(geometry: Any, card: str, i: int, j: int, v: list[float]) -> None:
    if card == "GW":
        geometry.wire(i, j, *v[:7], 1, 1)
    elif card == "GA":
        geometry.arc(i, j, *v[:4])
    elif card == "GH":
        geometry.helix(i, j, *v[:7])
    elif card == "GM":
        geometry.move(*v[:6], int(v[6]), j, i)
    elif card == "GR":
        geometry.generate_cylindrical_structure(i, j)
    elif card == "GS":
        geometry.scale(v[0])
    else:
        geometry.gx_card(i, j)


def squared_fields(request: dict[str, Any], points: list[list[float]]) -> list[list[float]]:
    """For one watt at the feed, E² and if asked H² at each point."""
    nec = solve(request)
    power_w = float(np.sum(nec.get_input_parameters(0).get_power()))
    if not power_w > 0:
        sys.exit("the feed takes no power")
    cards = [nec.ne_card, nec.nh_card] if request["magnetic"] else [nec.ne_card]
    result = np.empty((len(points), len(cards)))
    for index, (point, ask) in enumerate(product(points, cards)):
        ask(0, 1, 1, 1, *point, 0, 0, 0)
        field = nec.get_near_field_pattern(index)
        # The solver's phasors are peak values.
        parts = field.get_field_x()[0], field.get_field_y()[0], field.get_field_z()[0]
        result.flat[index] = sum(abs(part) ** 2 for part in parts) / 2 / power_w
    return list(result.tolist())


def main() -> None:
    """Writes the fields at the points that follow the request; or, with no points, the segments' centres."""
    request = json.loads(sys.stdin.buffer.readline())
    points = np.frombuffer(sys.stdin.buffer.read()).reshape(-1, 3).tolist()
    if points:
        result = np.vstack([squared_fields(request, points[i : i + _BATCH]) for i in range(0, len(points), _BATCH)])
    else:
        # The currents belong to the solver, and are freed with it if nothing holds it.
        nec = solve(request)
        currents = nec.get_structure_currents(0)
        in_wavelengths = [getattr(currents, f"get_current_segment_center_{axis}")() for axis in "xyz"]
        result = np.column_stack(in_wavelengths) * _LIGHT_M_MHZ / request["frequency_mhz"]
    np.save(request["answer"], result)


if __name__ == "__main__":
    try:
        main()
    except RuntimeError as error:
        sys.exit(str(error))
