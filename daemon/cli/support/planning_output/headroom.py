"""The notes that go beside the headroom of an antenna or a plot."""

from collections.abc import Iterator

from daemon.cli.support.planning_output.text import share_texts
from exposure.planning.headroom import AntennaHeadroom, PlotHeadroom


def headroom_notes(headroom: AntennaHeadroom | PlotHeadroom) -> Iterator[str]:
    """What a reader must know besides the figures: what limits them, and how far they can be trusted."""
    if isinstance(headroom, AntennaHeadroom):
        if headroom.max_w is None:
            yield "no power of this antenna is low enough; see `emfwatch remedy`"
        elif headroom.limited_by is None:
            yield "no building on file limits it up to this power"
        if not headroom.has_building_data:
            yield "the buildings around it may not all be on file, so this is no proof of compliance"
        if headroom.max_w is not None and headroom.worst_case_max_w is None and headroom.worst_case_limited_by:
            yield f"by the worst case at {headroom.worst_case_limited_by}, no power is low enough"
        if headroom.limited_by_planned:
            yield "a planned building limits it, and is taken as built"
        if headroom.counts_planned:
            yield "planned antennas are taken as on the air"
    else:
        if headroom.max_height_m is None:
            yield "even open ground is over the limit"
        if headroom.limited:
            yield f"limited by {', '.join(share_texts(headroom.limited_by)) or 'the background'}"
        else:
            yield "no limit up to this height"
        if headroom.in_protection_zone:
            yield "inside a protection zone, where protected uses are barred"
        if headroom.antenna_on_plot:
            yield "an antenna over the plot is taken as standing on the roof"
        if headroom.max_height_m is not None and headroom.worst_case_max_height_m is None and headroom.doubts:
            yield "by the worst case, even open ground may be over the limit"
        if headroom.counts_planned:
            yield "planned antennas are taken as on the air, except for max_height_m and max_storeys"
    if headroom.incomplete:
        yield "an antenna nearby cannot be computed, so the true figure may be lower"
