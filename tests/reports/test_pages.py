import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from sdncmv_bids.cli import demo
from sdncmv_bids.outputs.group_folder import publish
from sdncmv_bids.reports import edge_figures
from sdncmv_bids.simulate.cohort import PLANTED_EDGES
from tests.builders import read, write

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.xdist_group("demo")


@pytest.fixture(scope="module")
def demo_output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert demo.main([str(folder)]) == 0
    return folder / "sdncmv"


@pytest.fixture
def visit():
    """Opens a page offline, and fails on any request or complaint."""
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    complaints = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_context(offline=True).new_page()
        for event in ("pageerror", "console", "dialog"):
            page.on(event, lambda what: complaints.append(str(what)))
        page.on("request", lambda r: r.is_navigation_request() or complaints.append(r.url))

        def opened(path):
            page.goto(path.as_uri())
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            assert "could not be drawn" not in page.inner_text("main")
            return page

        yield opened
        browser.close()
    assert complaints == []


def test_the_demo_recovers_its_planted_edges(demo_output):
    folder = demo_output / "group" / "main"
    confirmed = read(folder / "edges.tsv").query("confirmed")
    signs = {(row.node_a, row.node_b): row.difference > 0 for row in confirmed.itertuples()}
    assert {edge: signs.get(edge) for edge in PLANTED_EDGES} == {
        e: b > a for e, (a, b) in PLANTED_EDGES.items()
    }
    assert len(signs) <= len(PLANTED_EDGES) + 2
    nodes = [line.split() for line in (folder / "differential.node").read_text().splitlines()]
    assert (len(nodes), nodes[0]) == (264, ["-25", "-98", "-12", "12", "1", "node001"])
    assert np.count_nonzero(np.loadtxt(folder / "differential.edge")) == 2 * len(signs)
    assert len(read(folder / "modules.tsv")) == 105


def test_the_bids_validator_finds_no_error(demo_output):
    command = [
        Path(sys.executable).with_name("bids-validator-deno"),
        demo_output,
        "--format",
        "json",
    ]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
    )
    assert [
        each for each in json.loads(done.stdout)["issues"]["issues"] if each["severity"] == "error"
    ] == []


def test_the_group_page_answers_sorts_and_turns(demo_output, visit):
    page = visit(demo_output / "group/main/report.html")
    assert "connections differ" in page.inner_text("#answer")
    assert "not a clinical diagnosis" in page.inner_text("main")
    assert (
        page.locator("img").count() == len(list(demo_output.glob("group/main/figures/*.svg"))) == 8
    )
    page.click("#edges-table th:has-text('p value')")
    values = [
        float(text) for text in page.locator("#edges-table td:nth-child(8)").all_inner_texts()
    ]
    assert values == sorted(values)
    picture = "document.getElementById('scene').toDataURL()"
    before = page.evaluate(picture)
    page.drag_and_drop(
        "#scene", "#scene", source_position={"x": 20, "y": 20}, target_position={"x": 120, "y": 40}
    )
    assert page.evaluate(picture) != before


def test_the_participant_page(demo_output, visit):
    page = visit(demo_output / "sub-01.html")
    assert page.locator("img").count() == 3
    assert "degrees of freedom left" in page.inner_text("main")
    assert "Cai et al. 2011" in page.inner_text("main")


def test_users_text_stays_text_without_coordinates(cohort, app, tmp_path, visit):
    case, control = "<script>alert(1)</script>$\\x$", "=SUM(A1)"
    write(tmp_path / "in/participants.tsv", cohort.assign(group=[case, control] * 12))
    assert app("group", "--case", case, report=True).code == 0
    text = visit(tmp_path / "out/group/main/report.html").inner_text("main")
    assert f"{case} against {control}" in text
    assert "no coordinates" in text
    assert read(tmp_path / "out/group/main/diagnoses.tsv")["observed"][1] == "'=SUM(A1)"


def test_pages_for_a_score_a_saved_model_and_an_excluded_person(cohort, app, tmp_path, visit):
    app("group", "--outcome-column", "score", report=True)
    assert "follows the score" in visit(tmp_path / "out/group/main/report.html").inner_text(
        "#answer"
    )
    app("group", "--model", tmp_path / "out/group/main/model.npz", report=True)
    assert "saved model" in visit(tmp_path / "out/group/applied/report.html").inner_text("#answer")
    next((tmp_path / "in/sub-01/func").iterdir()).write_text("a\tb\tc\n1\t2\t3\n")
    assert not list((tmp_path / "out").glob("*.html"))
    app("participant", "--participant-label", "01", "02", report=True)
    assert "Too short" in visit(tmp_path / "out/sub-01.html").inner_text("main")
    assert visit(tmp_path / "out/sub-02.html").locator("img").count() == 2


def test_no_figure_outlives_its_analysis(demo_output, tmp_path):
    folder = shutil.copytree(demo_output / "group" / "main", tmp_path / "main")
    (tmp_path / "empty").mkdir()
    publish(tmp_path / "empty", folder)
    assert [path for path in folder.rglob("*") if path.is_file()] == []


def test_a_failed_figure_costs_no_result(cohort, app, tmp_path, monkeypatch):
    monkeypatch.setattr(edge_figures, "scree_figure", lambda *_: 1 / 0)
    ran = app("group", report=True)
    assert (ran.code, "scree figure could not be drawn" in ran.text) == (0, True)
    assert read(tmp_path / "out/group/main/edges.tsv")["confirmed"][0]
    assert "could not be drawn" in (tmp_path / "out/group/main/report.html").read_text()
