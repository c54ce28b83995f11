"""The loss law against measurements: `python -m benchmarks.calibration`. It needs the outside data sets.

The data are drives round three gateways near Škrbina, in Slovenia's Karst, at 869 MHz. Only the points at which a
packet was heard have a loss. Each survey goes through a file and a scenario, as a user's would.
"""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from basics.points import Floats, Points
from benchmarks.measuring import print_table
from benchmarks.sites import OUTSIDE_DATA
from phy.calibration import advised_margin_db
from phy.environments import ENVIRONMENTS
from phy.radio import Radio
from relaylab.inputs.scenario import parse_scenario

KARST = OUTSIDE_DATA / "measured" / "karst_869mhz.csv"
_CARRIER_HZ = 869.525e6
_DRAWS = 200


class Trial(NamedTuple):
    """One survey, judged on the points that it left out. `best_rms_db` is that of the best line through those."""

    rms_db: float
    bias_db: float
    least_squares_rms_db: float
    best_rms_db: float
    stated_rms_db: float
    margin_db: float
    covered: float


def karst_drives() -> dict[str, pd.DataFrame]:
    """By gateway: `x_m` and `y_m` from it, and `loss_db`."""
    heard = pd.read_csv(KARST).dropna(subset="loss_db").rename(columns={"east_m": "x_m", "north_m": "y_m"})
    return {str(name): points[["x_m", "y_m", "loss_db"]] for name, points in heard.groupby("gateway")}


def random_trials(drive: pd.DataFrame, points: int, draws: int, folder: Path) -> pd.DataFrame:
    """A `Trial` for each of the seeds from 0."""
    surveys = (drive.sample(points, random_state=seed) for seed in range(draws))
    return pd.DataFrame([trial(survey, drive.drop(survey.index), folder) for survey in surveys])


def trial(survey: pd.DataFrame, unseen: pd.DataFrame, folder: Path) -> Trial:
    survey.assign(**{"from": "g"}).to_csv(folder / "survey.csv", index=False)
    radio = _radio({"survey": "survey.csv"}, folder)
    assert radio.calibration is not None
    error_db = _error_db(radio, unseen)
    margin_db = radio.calibration.advised_margin_db
    return Trial(
        rms_db=_rms(error_db),
        bias_db=float(error_db.mean()),
        least_squares_rms_db=_rms_of_a_line(survey, unseen),
        best_rms_db=_rms_of_a_line(unseen, unseen),
        stated_rms_db=radio.calibration.held_out_rms_db,
        margin_db=margin_db,
        covered=float(np.mean(error_db + margin_db >= 0)),
    )


def _radio(keys: dict[str, Any], folder: Path) -> Radio:
    nodes = [{"id": "g", "role": "gateway", "x_m": 0, "y_m": 0}, {"id": "u", "role": "user", "x_m": 1, "y_m": 0}]
    layout = {"nodes": nodes, "routes": [{"user": "u", "path": ["g", "u"]}]}
    tables = {"layout": layout, "radio": {"frequency_hz": _CARRIER_HZ} | keys}
    return parse_scenario(tables, "karst", folder / "karst.toml").radio


def _error_db(radio: Radio, points: pd.DataFrame) -> Floats:
    """Calculated less measured."""
    spots = Points.at(points[["x_m", "y_m"]].to_numpy(), role="user")
    return radio.propagation.loss_db(Points.at([[0, 0]], role="gateway"), spots) - points["loss_db"].to_numpy()


def _rms(error_db: Floats) -> float:
    return math.sqrt(np.mean(error_db**2))


def _rms_of_a_line(fitted_to: pd.DataFrame, judged_on: pd.DataFrame) -> float:
    """By numpy's least squares, which shares nothing with relaylab's."""

    def decades(points: pd.DataFrame) -> Floats:
        return np.log10(np.hypot(points["x_m"], points["y_m"]).to_numpy())

    line = np.polyfit(decades(fitted_to), fitted_to["loss_db"], 1)
    return _rms(np.polyval(line, decades(judged_on)) - judged_on["loss_db"].to_numpy())


def _law_rows(drives: dict[str, pd.DataFrame], folder: Path) -> Iterator[list[str]]:
    laws: dict[str, dict[str, Any]] = {f"`{name}`": {"environment": name} for name in ENVIRONMENTS}
    laws["Exponent 2.6, as `wlan`"] = {"path_loss_exponent": 2.6}
    laws["Exponent 3, as `mesh`"] = {"path_loss_exponent": 3}
    laws["Exponent 4, as a layout"] = {"path_loss_exponent": 4}
    for name, keys in laws.items():
        errors_db = [_error_db(_radio(keys, folder), drive) for drive in drives.values()]
        pooled_db = np.concatenate(errors_db)
        cells = [f"{error_db.mean():+.1f} / {_rms(error_db):.1f}" for error_db in [*errors_db, pooled_db]]
        stated_db = ENVIRONMENTS[keys["environment"]].error_db if "environment" in keys else None
        covered = "" if stated_db is None else f"{np.mean(pooled_db + advised_margin_db(stated_db) >= 0):.0%}"
        yield [name, *cells, covered]


def _survey_rows(drives: dict[str, pd.DataFrame], folder: Path) -> Iterator[list[object]]:
    for points in (50, 20, 10):
        for name, drive in drives.items():
            trials = random_trials(drive, points, _DRAWS, folder)
            mean = trials.mean()
            near_the_best = trials["rms_db"] - trials["best_rms_db"] <= 1
            well_stated = (trials["stated_rms_db"] / trials["rms_db"] - 1).abs() <= 1 / 3
            figures = [f"{mean[key]:.1f}" for key in ("rms_db", "best_rms_db", "stated_rms_db", "margin_db")]
            shares = [mean["covered"], near_the_best.mean(), well_stated.mean(), (trials["covered"] >= 0.8).mean()]
            worst_db = (trials["rms_db"] - trials["least_squares_rms_db"]).max()
            yield [points, name, *figures, *(f"{share:.1%}" for share in shares), f"{worst_db:.2f}"]


def _one_sided_rows(drives: dict[str, pd.DataFrame], folder: Path) -> Iterator[list[str]]:
    for name, drive in drives.items():
        for side, is_surveyed in (("North", drive["y_m"] > 0), ("South", drive["y_m"] < 0)):
            result = trial(drive[is_surveyed], drive[~is_surveyed], folder)
            errors = [f"{result.stated_rms_db:.1f}", f"{result.bias_db:+.1f} / {result.rms_db:.1f}"]
            yield [name, side, str(is_surveyed.sum()), *errors, f"{result.covered:.0%}"]


def main() -> None:
    if not KARST.is_file():
        print(f"Skipped: it needs {KARST}.")
        return
    drives = karst_drives()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        gateways = [f"{gateway} ({len(drive)} points)" for gateway, drive in drives.items()]
        header = ["Law", *gateways, "All", "Covered"]
        print_table("Calculated less measured loss: mean / RMS, dB", header, _law_rows(drives, folder))
        header = ["Points", "Gateway", "True RMS", "Best line's", "Stated", "Margin", "Covered"]
        header += ["Within 1 dB of the best", "Stated within a third", "Covers 80%", "Most above least squares, dB"]
        print_table(f"Random surveys, {_DRAWS} draws each", header, _survey_rows(drives, folder))
        header = ["Gateway", "Side", "Points", "Stated", "On the other side: mean / RMS", "Covered"]
        print_table("One-sided surveys", header, _one_sided_rows(drives, folder))


if __name__ == "__main__":
    main()
