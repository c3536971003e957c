"""The text of one antenna's pattern in each format: 18 dBi, 65° by 7°, and tilted 6° down."""


def across(angle):
    return min(3 * (((angle + 180) % 360 - 180) / 32.5) ** 2, 25)


def down(angle):
    return min(3 * (((angle - 6 + 180) % 360 - 180) / 3.5) ** 2, 20)


def msi(header="NAME test", horizontal=across, vertical=down):
    lines = ["GAIN 18 dBi", header]
    for plane, loss in (("HORIZONTAL", horizontal), ("VERTICAL", vertical)):
        lines += [f"{plane} 360", *(f"{angle} {loss(angle):.3f}" for angle in range(360))]
    return "\n".join(lines)


def adf(
    header="ELTILT:,6", units="DBI/DBR", level=lambda loss: -loss, bearings=range(-179, 181), elevations=range(360)
):
    lines = [f"GUNITS:,{units}", "MDGAIN:,18", header]
    for plane, angles, loss in (("AZ", bearings, across), ("EL", elevations, lambda angle: down(-angle))):
        lines += [f"PATCUT:,{plane}", "POLARI:,V/V", f"NUPOIN:,{len(angles)}"]
        lines += [f"{angle},{level(loss(angle)):.3f}" for angle in angles]
    return "\n".join(lines)


def radio_mobile():
    return "\n".join(f"{-loss:.3f}" for loss in (*map(across, range(360)), *map(down, range(-90, 270))))


def splat_azimuth():
    return "\n".join(["0", *(f"{angle} {10 ** (-across(angle) / 20):.4f}" for angle in range(360))])


def splat_elevation():
    return "\n".join(["0 0", *(f"{angle} {10 ** (-down(angle) / 20):.4f}" for angle in range(-10, 91))])
