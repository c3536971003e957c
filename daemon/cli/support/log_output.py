"""What `emfwatch readings` prints: a log's samples, or its means and maxima over six minutes."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from daemon.cli.support.output import Format, emit, note
from exposure.measurement.readings import band_name
from exposure.measurement.series import MeterLog, Series


def describe(log: MeterLog) -> None:
    """Prints what the log says of its instrument, on standard error."""
    facts = [log.instrument]
    facts += [band_name(log.range_mhz)] if log.range_mhz else []
    facts += [f"{len(log.bands)} bands"] if log.bands else []
    facts += [f"lower limit {log.lower_limit_v_m:g} V/m"] if log.lower_limit_v_m else []
    note(", ".join(facts))


def emit_samples(log: MeterLog, form: Format, every_record: bool) -> None:
    """Prints a sample for each line of the log: its strongest, if records have run together and not all are wanted."""
    lines = [list(samples) for _, samples in groupby(log.samples, lambda sample: sample.line)]
    shown = log.samples if every_record else [max(line, key=lambda sample: sample.total_v_m) for line in lines]
    if len(shown) < len(log.samples):
        first = next(line[0].line for line in lines if len(line) > 1)
        note(
            f"{len(log.samples):,} records are on {len(lines):,} lines, as some run together, first on line {first}. "
            "The strongest of each line is listed; --every-record lists all, and means and imports take all."
        )
    rows = [
        {
            "time": sample.time.isoformat(),
            "latitude": sample.latitude,
            "longitude": sample.longitude,
            "total_v_m": sample.total_v_m,
            "under_range": sample.under_range,
        }
        for sample in shown
    ]
    _emit(log, rows, (sample.bands_v_m for sample in shown), form)


def emit_means(log: MeterLog, form: Format) -> None:
    """Prints the log's windows of six minutes. The bands' figures are their means."""
    windows = Series(log).windows()
    rows = [
        {
            "time": window.start.isoformat(timespec="seconds"),
            "minutes": round(window.minutes, 3),
            "samples": window.sample_count,
            "latitude": window.latitude,
            "longitude": window.longitude,
            "mean_v_m": round(window.total.mean_v_m, 4),
            "maximum_v_m": window.total.maximum_v_m,
        }
        for window in windows
    ]
    _emit(log, rows, ([round(level.mean_v_m, 4) for level in window.bands] for window in windows), form)


def _emit(
    log: MeterLog, rows: Sequence[Mapping[str, object]], bands_v_m: Iterable[Sequence[float | None]], form: Format
) -> None:
    """Prints the rows with their bands: in one field of JSON, a column each in CSV, and the strongest in a table."""
    full: list[dict[str, object]] = []
    for row, levels_v_m in zip(rows, bands_v_m, strict=True):
        by_name = dict(zip((band.name for band in log.bands), levels_v_m, strict=True))
        if form is Format.json:
            full.append({**row, "bands_v_m": by_name} if by_name else {**row})
        elif form is Format.csv:
            full.append({**row, **by_name})
        else:
            # As text, since a table would round a position to three digits.
            full.append({name: f"{value:.9g}" if isinstance(value, float) else value for name, value in row.items()})
            if by_name:
                name, level_v_m = max(by_name.items(), key=lambda item: item[1] or 0)
                full[-1]["strongest_band"] = f"{name}: {level_v_m} V/m"
    emit(full, list(full[0]), form, None)
