"""One job for each library that we depend on. `make test-lowest` runs these on the oldest that we allow."""

import importlib
import pkgutil

import pint
import pytest
import xarray as xr

import fastbreak as fb
from tests.cli.running import answer, printed
from tests.courses.route_files import assert_is_the_road, fit, gpx, road, sheet, trk


@pytest.mark.parametrize("package", ["fastbreak", "fastbreak_kernels", "fastbreak_sweeps"])
def test_every_module_can_be_imported(package):
    found = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
    assert [importlib.import_module(each.name) for each in found if "__main__" not in each.name]


@pytest.mark.parametrize(
    ("name", "flags"),
    [("scan.nc", ""), ("scan.nc", "--compress"), ("scan.zarr", "--workers 1"), ("memory://scan.zarr", "")],
)
def test_a_scan_is_stored_extended_and_verified(tmp_path, name, flags):
    out = name if "://" in name else tmp_path / name
    printed(f"sweep --beta 0.2,0.9 --overwrite {flags} -o", out)
    assert answer("sweep --mu 0,1 --extend", out)["kept"] == 2
    with fb.open_sweep(out) as scan:
        xr.testing.assert_allclose(scan.compute(), fb.optimize(beta=[0.2, 0.9], mu=[0, 1]))
        assert fb.verify(scan, samples=1)


def test_a_lazy_scan_is_analysed_and_drawn(tmp_path):
    scan = fb.sweep(beta="0:1:5", energy="0.5:2:4")
    assert fb.boundaries(scan, "beta").boundary.notnull().any()
    fb.plot(scan.compute(), "time_gap").figure.savefig(tmp_path / "map.png")
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    assert fb.summarize(scan).time_gap_max == scan.time_gap.max()
    diagram = fb.plot(fb.contours(scan, "beta", "energy", tolerance=0.01))
    assert "win" in [text.get_text() for text in diagram.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("road.gpx", gpx(trk(road())).encode()),
        ("road.fit", fit(road())),
        ("road.csv", sheet(road(), "distance_m,élévation_m").encode("cp1252")),
    ],
    ids=["gpx", "fit", "csv"],
)
def test_a_route_is_read(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    assert_is_the_road(fb.read_course(tmp_path / name))


def test_units_are_converted():
    assert fb.Course.from_profile([0, 1], [0, 0], length_m=pint.Quantity(2, "km")).length_m == 2000


def test_a_briefing_is_written(tmp_path):
    (tmp_path / "road.gpx").write_text(gpx(trk(road(length=3000.0))), encoding="utf-8")
    printed("race", tmp_path / "road.gpx", "--html", tmp_path / "briefing.html")
    assert "Plotly" in (tmp_path / "briefing.html").read_text(encoding="utf-8")
