"""Pictures, in files and in a notebook."""

import re
import runpy
from pathlib import Path

import nbclient
import nbformat
import pandas as pd
import pytest

import haps

HERE = Path(__file__).resolve().parent
SWEEP = {"platform.power_dbm": [30, 40]}


def test_the_example_runs():
    runpy.run_path(str(HERE / "example.py"))


def test_a_comparison_is_saved_by_its_ending():
    few = haps.run(set={"users.count": 4}, sweep=SWEEP)
    many = haps.run(sweep=SWEEP, out="many")
    figure = haps.compare({"Few": few, "Many": Path("many")}, width_mm=88, font_pt=8)
    for name, start in [("a.pdf", b"%PDF"), ("a.PNG", b"\x89PNG"), ("a.svg", b"<")]:
        figure.save(name)
        assert Path(name).read_bytes().startswith(start)
    width_pt = re.search(rb"/MediaBox ?\[0 0 ([\d.]+)", Path("a.pdf").read_bytes())[1]
    assert float(width_pt) == pytest.approx(88 / 25.4 * 72, abs=0.01)
    figure.save("a.csv")
    rates = [rate for run in (few, many) for rate in run.summary["sum_rate_gbps"].to_pylist()]
    assert list(pd.read_csv("a.csv")["y"]) == pytest.approx(rates)
    with pytest.raises(haps.InputError, match="end it with"):
        figure.save("a.jpg")


def test_plot_takes_the_keys_of_a_picture():
    result = haps.run(sweep=SWEEP)
    result.plot(x_label="Budget", title="Mine").save("a.svg")
    result.plot().save("b.svg")
    assert Path("a.svg").read_text() != Path("b.svg").read_text()
    with pytest.raises(haps.InputError, match="plot.width_mm"):
        result.plot(widht_mm=88)


def test_a_users_text_stays_text():
    Path("mine.toml").write_text('title = "<i>"\n[[case]]\nname = "<b>x"\n[[case]]\nname = "y"')
    page = haps.run("mine.toml")._repr_html_()
    assert "<img" in page and "<b>" not in page and "<i>" not in page


@pytest.mark.filterwarnings("ignore::haps.HapsWarning")
def test_a_notebooks_summary_shows_users_who_get_nothing():
    page = haps.run(set={"users.count": 2}, scheduler=lambda drop: [0, -1])._repr_html_()
    assert "<th>unserved_users</th><th>se_min</th>" in page and "<td>1</td><td>0</td>" in page
    assert "unserved_users" not in haps.run(set={"users.count": 2})._repr_html_()


@pytest.mark.parametrize("name", ["own-beamformer", "fleet-beamforming"])
def test_a_notebook_runs_and_shows_its_pictures(name):
    notebook = nbformat.read(HERE.parents[2] / "examples" / f"{name}.ipynb", 4)
    nbclient.NotebookClient(notebook).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    pages = [output.get("data", {}).get("text/html", "") for output in outputs]
    assert sum("<img" in page for page in pages) == 2
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    assert sum(bool(line.strip()) for source in code for line in source.splitlines()) < 60
    assert not any("<progress" in page for page in pages)
