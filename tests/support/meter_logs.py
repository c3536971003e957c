"""Small logs as the three meters write them."""

from datetime import datetime, timedelta
from functools import reduce
from operator import xor

NOON = datetime.fromisoformat("2025-03-04T12:00:00")
# 53° 54′ N, 27° 33.6′ E.
MINSK = {"latitude": 53.9, "longitude": 27.56}
NARDA_PREAMBLE = (
    "#BM MES=77.00; ; V/m*",
    "#BM IDN=000AB1;Nsts,AMB-8059-00; 2.29 11/22;000AB1;01.02.24;*",
    "Instrument time updated 11.59.00 - 04/03/25#BM PRB=EP-1B-08:01.02.24; V/m:100.00:200.00:0.18:S*",
    "Erasing Mobile Flash",
    "#BM *;",
)
EXPOM_BANDS = (("FM Radio", 100, 20), ("Mobile UL", 1750, 70), ("Mobile DL", 1840, 80), ("WLAN", 2450, 100))
DETAILS = ("--site", "S1", "--height", 1.5, "--certificate", "C-1", "--certificate-until", "2040-12-31")


def after(seconds, start=NOON):
    return start + timedelta(seconds=seconds)


def _sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}"


def _angles(latitude, longitude):
    def angle(degrees, width):
        return f"{int(abs(degrees)):0{width}}{abs(degrees) % 1 * 60:08.5f}"

    return angle(latitude, 2), "NS"[latitude < 0], angle(longitude, 3), "EW"[longitude < 0]


def rmc(utc, place=MINSK, talker="GP"):
    """An RMC sentence, which is void with no place."""
    fix = f"A,{','.join(_angles(**place))}" if place else "V,,,,"
    return _sentence(f"{talker}RMC,{utc:%H%M%S}.000,{fix},0.00,0.00,{utc:%d%m%y},,,{'A' if place else 'N'}")


def gga(utc, place=MINSK, quality=1):
    return _sentence(f"GPGGA,{utc:%H%M%S}.0,{','.join(_angles(**place))},{quality},07,1.2,200.0,M,25.0,M,,")


def narda_row(clock, level, sentence="", unit="V/m"):
    gps = f"{sentence};" if sentence else ""
    return f"MES={level}; ; ; ; {unit}; 3.60V; {gps};1.00;2.00;0.00;20.00;40.00 -->{clock:%d/%m/%y %H:%M:%S}*;"


def narda(*rows, preamble=NARDA_PREAMBLE):
    return "".join(f"{line}\r\r\n" for line in (*preamble, *rows))


def monitem_row(clock, level, sentence="$GPGGA,,,,,,0,,,,,,,,*66"):
    return f"{clock:%Y/%m/%d,%H:%M:%S},{level},{sentence},$GPGSA,A,1,,,,,,,,,,,,,,,*1E"


def monitem(*rows, unit="V/m", band="100kHz-8GHz"):
    header = ["Wavecontrol MonitEM data", "Date: 03/04/2025 18:00:00", "MonitEM Serial: 1MT1", "Probe serial: 2WP2"]
    header += [f"Frecuencies: {band}", f"Units: {unit}", "Date,Time,Value,GPGGA,gps_time,lat,N/S,lon,E/O,fix"]
    return "".join(f"{line}\n" for line in (*header, *rows))


def expom_row(clock, levels, fix=("3", "5354.0000N", "02733.6000E")):
    total = f"{sum(level**2 for level in levels) ** 0.5:.4f}"
    cells = [f"{clock:%m/%d/%Y %H:%M:%S}", 1, *levels, *[19] * len(levels), *"\0" * len(levels), total, "\0", *fix, 86]
    return "\t".join(map(str, cells))


def expom(*rows, bands=EXPOM_BANDS):
    headings = [f"{centre} MHz ({kind})" for kind in ("RMS", "PEAK", "6MIN AVG") for _, centre, _ in bands]
    headings += ["Total (RMS)", "Total (6MIN AVG)", "GPS Fix Mode", "GPS Lat", "GPS Lon", "Battery charge (%)"]
    lines = ["Device ID:\t123", "Device Name:\tExpoM-RF4 ERF123", f"Number of samples:\t{len(rows)}", ""]
    lines.append("\t".join(["Band Names", "", *[name for name, _, _ in bands] * 3]))
    lines.append("\t".join(["Date&Time", "SEQ", *headings]))
    lines.append("\t".join(["Band Width", "", *[f"{width} MHz" for _, _, width in bands] * 3]))
    return "".join(f"{line}\n" for line in (*lines, *rows, "=" * 60, "ExpoM-RF4 - Measurement Data Log\t4.0"))


def write_log(folder, text, encoding="utf-8"):
    """Writes a log under a name that says nothing of its kind."""
    path = folder / "log.dat"
    path.write_bytes(text.encode(encoding))
    return path
