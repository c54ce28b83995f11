"""The delta-Bullington method as ITU-R P.526 writes it: one path at a time, in km, on land and a 4/3 Earth."""

import math

import numpy as np

RADIUS_KM = 4 / 3 * 6371


def delta_bullington_db(along_m, ground_m, first_m, second_m, wavelength_m):
    """The profile includes both ends. The antennas' heights are above sea level."""
    d = along_m / 1000
    first_surface_m, second_surface_m = _smooth_surface_m(d, ground_m, first_m, second_m)
    above_m = first_m - first_surface_m, second_m - second_surface_m
    delta_db = _sphere_db(d[-1], *above_m, wavelength_m) - _bullington_db(d, 0 * ground_m, *above_m, wavelength_m)
    return _bullington_db(d, ground_m, first_m, second_m, wavelength_m) + max(delta_db, 0)


def _bullington_db(d, ground_m, first_m, second_m, wavelength_m):
    length_km, along_km = d[-1], d[1:-1]
    rest_km = length_km - along_km
    raised_m = ground_m[1:-1] + 500 * along_km * rest_km / RADIUS_KM
    slope_from_first = ((raised_m - first_m) / along_km).max()
    if slope_from_first >= (second_m - first_m) / length_km:
        slope_from_second = ((raised_m - second_m) / rest_km).max()
        along_km = (second_m - first_m + slope_from_second * length_km) / (slope_from_first + slope_from_second)
        rest_km = length_km - along_km
        raised_m = first_m + slope_from_first * along_km
    above_ray_m = raised_m - (first_m * rest_km + second_m * along_km) / length_km
    nu = np.max(above_ray_m * np.sqrt(0.002 * length_km / (wavelength_m * along_km * rest_km)))
    edge_db = 6.9 + 20 * np.log10(np.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1) if nu > -0.78 else 0
    return edge_db + (1 - np.exp(-edge_db / 6)) * (10 + 0.02 * length_km)


def _smooth_surface_m(d, h, first_m, second_m):
    length = d[-1]
    v1 = np.sum(np.diff(d) * (h[1:] + h[:-1]))
    v2 = np.sum(np.diff(d) * (h[1:] * (2 * d[1:] + d[:-1]) + h[:-1] * (d[1:] + 2 * d[:-1])))
    first, second = (2 * v1 * length - v2) / length**2, (v2 - v1 * length) / length**2
    above_ray = (h - (first_m * (length - d) + second_m * d) / length)[1:-1]
    if above_ray.max() > 0:
        from_first, from_second = (above_ray / d[1:-1]).max(), (above_ray / (length - d[1:-1])).max()
        first -= above_ray.max() * from_first / (from_first + from_second)
        second -= above_ray.max() * from_second / (from_first + from_second)
    return min(first, h[0]), min(second, h[-1])


def _sphere_db(d, h1, h2, wavelength_m):
    if d >= math.sqrt(0.002 * RADIUS_KM) * (math.sqrt(h1) + math.sqrt(h2)):
        return _first_term_db(d, h1, h2, RADIUS_KM, wavelength_m)
    c = (h1 - h2) / (h1 + h2)
    m = 250 * d**2 / (RADIUS_KM * (h1 + h2))
    angle = math.acos(1.5 * c * math.sqrt(3 * m / (m + 1) ** 3))
    d1 = d / 2 * (1 + 2 * math.sqrt((m + 1) / (3 * m)) * math.cos(math.pi / 3 + angle / 3))
    d2 = d - d1
    clearance_m = ((h1 - 500 * d1**2 / RADIUS_KM) * d2 + (h2 - 500 * d2**2 / RADIUS_KM) * d1) / d
    needed_m = 0.552 * math.sqrt(1000 * d1 * d2 * wavelength_m / d)
    grazed_km = 500 * (d / (math.sqrt(h1) + math.sqrt(h2))) ** 2
    return max(1 - clearance_m / needed_m, 0) * max(_first_term_db(d, h1, h2, grazed_km, wavelength_m), 0)


def _first_term_db(d, h1, h2, radius_km, wavelength_m):
    f = 0.299792458 / wavelength_m
    k = 0.036 * (radius_km * f) ** (-1 / 3) * (21**2 + (18 * 0.003 / f) ** 2) ** -0.25
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * (f / radius_km**2) ** (1 / 3) * d
    loss_db = 17.6 * x - 11 - 10 * math.log10(x) if x >= 1.6 else 20 * math.log10(x) + 5.6488 * x**1.425
    for height_m in (h1, h2):
        b = 0.9575 * beta**2 * (f**2 / radius_km) ** (1 / 3) * height_m
        gain_db = 17.6 * math.sqrt(b - 1.1) - 5 * math.log10(b - 1.1) - 8 if b > 2 else 20 * math.log10(b + 0.1 * b**3)
        loss_db -= max(gain_db, 2 + 20 * math.log10(k))
    return loss_db
