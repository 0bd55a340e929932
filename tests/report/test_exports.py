import csv
import json

import numpy as np
import pytest
from scipy.io import loadmat

from sensornet import InputError, save_mat
from sensornet.report.exports.formats import export
from sensornet.results.store import save


def through_mat(results, folder):
    save_mat(results, folder / "results.mat")
    return loadmat(folder / "results.mat", simplify_cells=True)


def test_a_mat_file_holds_the_tables_under_names_that_matlab_allows(eventful, tmp_path):
    content = through_mat(eventful, tmp_path)
    np.testing.assert_array_equal(content["summary"]["links_loss"], eventful.summary["links.loss"])
    np.testing.assert_array_equal(content["curves"]["msd_db"], eventful.curves["msd_db"])
    assert json.loads(content["manifest"])["scenario"]["rounds"] == 120


def test_a_mat_file_takes_empty_tables_and_missing_values(diverged, tmp_path):
    content = through_mat(diverged, tmp_path)
    assert np.isnan(content["summary"]["settling_rounds"])
    assert content["tracking"]["round"].size == 0


def test_names_stay_text_in_a_mat_file(awkward, awkward_names, tmp_path):
    content = through_mat(awkward, tmp_path)
    assert list(content["summary"]["label"]) == awkward_names
    senders = content["names"]["node"][content["link_ledger"]["sender"].astype(int) - 1]
    assert list(senders) == list(awkward.link_ledger["sender"])


def test_names_stay_text_in_the_csv_file(awkward, awkward_names, tmp_path):
    save(awkward, tmp_path)
    with (tmp_path / "summary.csv").open(encoding="utf-8", newline="") as file:
        assert [row["label"] for row in csv.DictReader(file)] == ["'=1+1", *awkward_names[1:]]


@pytest.mark.filterwarnings("ignore:Glyph")  # the fonts at hand may lack Chinese
def test_every_figure_with_content_gets_a_file_named_by_its_kind_alone(awkward, tmp_path):
    written = export(awkward, tmp_path / "new" / "f.svg", None, None)
    kinds = ["curves", "emse", "mse", "rise", "tradeoff", "energy", "charge"]
    kinds += [f"charge-{number}" for number in range(2, len(awkward.summary) + 1)]
    kinds += ["bytes", "curves-bytes", "losses", "nodes", "network"]
    assert written == [tmp_path / "new" / f"f-{kind}.svg" for kind in kinds]
    assert set(tmp_path.rglob("*.*")) == set(written)


@pytest.mark.parametrize(("name", "start"), [("a.pdf", b"%PDF"), ("a.PNG", b"\x89PNG")])
def test_one_figure_goes_to_the_file_named(plain, tmp_path, name, start):
    export(plain, tmp_path / name, "bytes", None)
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("name", "kind", "message"), [("a.txt", None, "end the name with"), ("a.mat", "bytes", "drop")]
)
def test_an_export_that_makes_no_sense_is_refused(plain, tmp_path, name, kind, message):
    with pytest.raises(InputError, match=message):
        export(plain, tmp_path / name, kind, None)
