"""A program that runs the NEC-2 solver, PyNEC, on one request from `wires`.

It has a process of its own, since a bad deck can crash the solver. Standard input is a `SolverRequest` on one line, and
then points as raw float64 x, y and z in metres.
"""

import json
import sys
from collections.abc import Sequence
from itertools import product
from typing import Any, NotRequired, TypedDict

import numpy as np

from exposure.antennas.nec_decks import GEOMETRY, Card

# The speed of light as the solver has it, which is not quite the true one.
_LIGHT_M_MHZ = 299.7956
# The solver keeps every answer and searches them all for each new one, so it is started afresh this often.
_POINTS_PER_SOLVE = 1500


class SolverRequest(TypedDict):
    """The line of JSON that `wires` sends. All but `answer` are as in `Wires`, and key its cache in this order."""

    cards: Sequence[Card]
    frequency_mhz: float
    lift_m: float
    soil: tuple[float, float] | None
    # Whether H² is wanted as well as E².
    magnetic: bool
    # The path of the NumPy file to write.
    answer: NotRequired[str]


def solve(request: SolverRequest) -> Any:
    """A PyNEC context that has been given the deck and has solved for its currents."""
    import PyNEC

    nec = PyNEC.nec_context()
    geometry = nec.get_geometry()
    for card, values in request["cards"]:
        i, j = int(values[0]), int(values[1])
        if card in GEOMETRY:
            _add_geometry(geometry, card, i, j, values[2:])
        elif card == "GE":
            if request["lift_m"]:
                geometry.move(0, 0, 0, 0, 0, request["lift_m"], 0, 0, 0)
            nec.geometry_complete(i)
            if request["soil"]:
                nec.gn_card(2, 0, *request["soil"], 0, 0, 0, 0)
        elif card == "GN":
            nec.gn_card(i, j, *values[4:])
        elif card == "LD" and i == 6:
            # 4nec2's trap is a parallel circuit, whose resistance is the coil's Q times its reactance.
            quality, henries, farads = values[4:7]
            ohms = quality * 2e6 * np.pi * request["frequency_mhz"] * henries
            nec.ld_card(1, *map(int, values[1:4]), ohms, henries, farads)
        elif card == "EK":
            nec.set_extended_thin_wire_kernel(i != -1)
        else:
            getattr(nec, f"{card.lower()}_card")(*map(int, values[:4]), *values[4 : 7 if card == "LD" else None])
    nec.fr_card(0, 1, request["frequency_mhz"], 0)
    nec.xq_card(0)
    return nec


def _add_geometry(geometry: Any, card: str, i: int, j: int, values: Sequence[float]) -> None:
    """Passes one geometry card to PyNEC. `i` and `j` are the card's two integers, and `values` the rest."""
    if card == "GW":
        geometry.wire(i, j, *values[:7], 1, 1)
    elif card == "GA":
        geometry.arc(i, j, *values[:4])
    elif card == "GH":
        geometry.helix(i, j, *values[:7])
    elif card == "GM":
        geometry.move(*values[:6], int(values[6]), j, i)
    elif card == "GR":
        geometry.generate_cylindrical_structure(i, j)
    elif card == "GS":
        geometry.scale(values[0])
    else:
        geometry.gx_card(i, j)


def squared_fields(request: SolverRequest, points: list[list[float]]) -> list[list[float]]:
    """For one watt at the feed, the RMS E² in (V/m)² at each point, and H² in (A/m)² if the request is `magnetic`."""
    nec = solve(request)
    power_w = float(np.sum(nec.get_input_parameters(0).get_power()))
    if not power_w > 0:
        sys.exit("the feed takes no power")
    field_cards = [nec.ne_card, nec.nh_card] if request["magnetic"] else [nec.ne_card]
    result = np.empty((len(points), len(field_cards)))
    for index, (point, request_field) in enumerate(product(points, field_cards)):
        request_field(0, 1, 1, 1, *point, 0, 0, 0)
        field = nec.get_near_field_pattern(index)
        # The solver's phasors are peak values.
        parts = field.get_field_x()[0], field.get_field_y()[0], field.get_field_z()[0]
        result.flat[index] = sum(abs(part) ** 2 for part in parts) / 2 / power_w
    return list(result.tolist())


def main() -> None:
    """Writes the fields at the points that follow the request; or, with no points, the segments' centres in metres."""
    request = json.loads(sys.stdin.buffer.readline())
    points = np.frombuffer(sys.stdin.buffer.read()).reshape(-1, 3).tolist()
    if points:
        result = np.vstack(
            [
                squared_fields(request, points[i : i + _POINTS_PER_SOLVE])
                for i in range(0, len(points), _POINTS_PER_SOLVE)
            ]
        )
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
