"""The script that holds the race against real stages, on a stage whose "real" times are the model's own."""

import shutil

import numpy as np
import pandas as pd
from click.testing import CliRunner

import fastbreak as fb
from benchmarks.real_racing import main
from fastbreak.inputs.courses.example import EXAMPLE_PROFILE


def test_the_tables_recover_what_was_put_into_the_folder(tmp_path, summit):
    shutil.copy(EXAMPLE_PROFILE, tmp_path / "hills.csv")
    shutil.copy(summit, tmp_path / "summit.csv")
    ride = fb.race(course=tmp_path / "hills.csv", attack_km=119.9, trajectory=True)
    hills_kmh = 120 * 3600 / ride.peloton_time_s.item()
    results = {"file": ["hills.csv", "summit.csv", "other.csv"], "field": ["men", "women", "men"]}
    # A margin that is not known is no dead heat, so the last stage must not count.
    results |= {"kind": "road", "winner_kmh": [hills_kmh / 1.05, 30, 40], "margin_s": [9, 9, None]}
    pd.DataFrame(results).to_csv(tmp_path / "results.tsv", sep="\t")
    to_go = np.arange(110.0, 0, -1)
    times = np.interp(120.3 - to_go, ride.distance_km, ride.time_s)
    tracking = {"km_to_go": to_go, "lead_size": 2, "bunch_time_s": times, "gap_s": 60 * (to_go >= 12)}
    pd.DataFrame(tracking).to_csv(tmp_path / "hills_gaps.csv")
    shutil.copy(EXAMPLE_PROFILE, tmp_path / "other.csv")
    pd.DataFrame(tracking | {"bunch_time_s": -times[::-1]}).to_csv(tmp_path / "other_gaps.csv")
    (tmp_path / "page.md").write_text("Before\n<!-- generated: descents -->\nold\n<!-- end -->\n")

    run = CliRunner().invoke(
        main, [str(tmp_path), "--page", str(tmp_path / "page.md")], catch_exceptions=False
    )
    assert "(bias) | +5.0 % |" in run.stdout and "won by a margin | 0 of 1 | 1 of 1 |" in run.stdout
    assert run.stdout.count("| caught 12 km out |") == 3 and "other.csv is left out" in run.stderr
    name, shift, fit, _, tracked, model, _ = (
        (tmp_path / "page.md").read_text().splitlines()[4].strip("| ").split(" | ")
    )
    assert (name, shift, fit, tracked) == ("hills", "+300 m", "1.00", model)
