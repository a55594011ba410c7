import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import pytest

from fastbreak.modelling.discovery import any_built_in
from fastbreak.plots import saving, style


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.PDF", b"%PDF")])
def test_the_ending_picks_the_format(tmp_path, name, start):
    saving.save(style.axes_or_new(None), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize(("name", "cause"), [("a.jpg", "must end in"), ("none/a.png", "no folder")])
def test_a_bad_name_is_refused(tmp_path, name, cause):
    with pytest.raises(ValueError, match=cause):
        saving.save(style.new_figure(), tmp_path / name)


@pytest.mark.parametrize("name", [r"$5 to $\frac", r"a \$ b $x$", "50% & <more>"])
def test_a_users_text_is_shown_as_typed(tmp_path, name):
    ax = style.axes_or_new(None)
    ax.set_title(style.literal(name + "\x01"))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        saving.save(ax, tmp_path / "a.svg")
    assert name + " " in ElementTree.parse(tmp_path / "a.svg").getroot().itertext()


@pytest.mark.filterwarnings("error")
def test_the_font_has_every_symbol(tmp_path):
    figure = style.new_figure()
    figure.text(0, 0, " ".join(map(style.label, [*any_built_in().parameters, *any_built_in().results])))
    saving.save(figure, tmp_path / "a.png")
    assert style.label(any_built_in().rows["attack_power"]) == "attack power, Pₘₐₓ"


def test_drawing_leaves_matplotlib_as_it_was(tmp_path):
    script = (
        "import sys, matplotlib; before = dict(dict.items(matplotlib.rcParams))\n"
        "from fastbreak.plots import saving, style; saving.save(style.axes_or_new(None), 'a.png')\n"
        "assert dict(dict.items(matplotlib.rcParams)) == before and 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
