"""The report that is signed, and an earlier test beside it."""

import hashlib
import html
import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import gentwin
from gentwin.load_tests.assessing import page, tables
from gentwin.load_tests.assessing.step_plot import assessed_step_plot
from gentwin.load_tests.assessing.whole_plot import whole_test_plot
from gentwin.reports.page import Picture
from support.browser import browser_page
from support.workspaces import run

RATED = {"nominal_voltage_v": 400, "nominal_frequency_hz": 50, "rating": "400kW"}
FULL_TEST = (0, 50, 100, 0)


def load_test(
    percents=FULL_TEST, seed=0, rate_hz=20, dip_hz=2.0, droop=2, hunting=0, kvar=0.75, hold_s=20
):
    time_s = np.arange(rate_hz * hold_s * len(percents)) / rate_hz
    hold, shares = (time_s // hold_s).astype(int), np.array(percents) / 100
    size, age_s = np.diff(shares, prepend=shares[0])[hold], time_s % hold_s
    volts, hertz = (size * age_s / tau_s * np.exp(1 - age_s / tau_s) for tau_s in (0.08, 0.5))
    noise = np.random.default_rng(seed).normal(size=(2, len(time_s)))
    wander = 0.01 * noise[1] + hunting / 4 * np.sin(3 * time_s)
    return pd.DataFrame(
        {
            "time_s": time_s,
            "voltage_v": 400 / 3**0.5 - 30 * volts + 0.2 * noise[0],
            "frequency_hz": 50 - droop / 2 * shares[hold] - dip_hz * hertz + wander,
            "p_kw": 400 * shares[hold],
            "q_kvar": 400 * kvar * shares[hold],
        }
    )


@pytest.fixture
def assess(tmp_path):
    def assess(rows, earlier=None, **options):
        rows.to_parquet(tmp_path / "now.parquet")
        if earlier is not None:
            earlier.to_parquet(tmp_path / "then.parquet")
            options["compare"] = tmp_path / "then.parquet"
        return gentwin.assess(tmp_path / "now.parquet", **(RATED | options))

    return assess


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes most of a page's time."""
    monkeypatch.setattr(page, "draw", lambda *words_and_plot: Picture(*words_and_plot[:3], b"-"))


def words_of(found):
    body = found.to_html().partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


@pytest.mark.parametrize(("rate_hz", "earlier_hz"), [(20, 20), (200, 10), (10, 200), (50, 2)])
def test_noise_and_the_log_rate_make_nothing_worse(assess, rate_hz, earlier_hz):
    for seed in (1, 2):
        now, earlier = load_test(seed=seed, rate_hz=rate_hz), load_test(rate_hz=earlier_hz)
        comparison = assess(now, earlier).comparison
        assert (comparison.worse, len(comparison.pairs)) == ([], 3)


def test_a_log_whose_repeats_differ_is_no_worse_than_itself(assess):
    rows = load_test((0, 100, 0, 100, 0))
    rows.loc[rows.time_s.between(60.5, 61), "frequency_hz"] = 44
    found = assess(rows, rows)
    assert [step.result for step in found.steps] == ["pass", "pass", "FAIL", "pass"]
    assert found.comparison.worse == []


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"dip_hz": 2.6}, "frequency dip"),
        ({"dip_hz": 4}, "frequency recovery"),
        ({"droop": 3}, "frequency droop 3.00 % (was 2.00 %)"),
        ({"hunting": 0.8}, "frequency steady band"),
    ],
)
def test_what_got_worse_is_named_and_the_verdict_stands(assess, change, told):
    found = assess(load_test(seed=1, **change), load_test())
    worse = " ".join(found.comparison.worse)
    assert (told in worse, "voltage" in worse, found.passed) == (True, False, True)
    assert assess(load_test(), load_test(seed=1, **change)).comparison.worse == []


def test_a_step_that_now_fails_is_said_first(assess):
    found = assess(load_test(dip_hz=7), load_test()).to_dict()["comparison"]
    assert found["worse"][0].startswith("Step 3 passed before and now fails. Frequency rose")
    assert [pair["newly_failed"] for pair in found["pairs"]] == [False, False, True]


def test_a_new_failure_is_worse_though_the_earlier_test_had_another(assess):
    earlier, now = (load_test(seed=seed, hunting=2) for seed in (0, 1))
    assert assess(now, earlier).comparison.worse == []
    now.loc[now.time_s.between(8, 10), "frequency_hz"] = 43
    (worse,) = assess(now, earlier).comparison.worse
    assert "Frequency fell to 43.00 Hz" in worse


def test_like_steps_pair_in_any_order_and_others_are_listed(assess):
    found = assess(load_test((0, 50, 0, 100, 75)), load_test((0, 99, 0, 51, 0, 51))).comparison
    pairs = {pair.step: pair.earlier_steps for pair in found.pairs}
    assert pairs == {1: [3, 5], 2: [4], 3: [1]}
    assert (found.unpaired_steps, found.unpaired_earlier_steps, found.worse) == ([4], [2], [])


def test_steps_at_another_power_factor_are_not_paired(assess, undrawn):
    found = assess(load_test(), load_test(kvar=0))
    assert found.comparison.pairs == []
    assert "could not be compared" in words_of(found)


def test_another_set_is_refused_for_comparison(assess):
    earlier = load_test().assign(frequency_hz=lambda rows: rows.frequency_hz + 10)
    with pytest.raises(gentwin.InputError, match=r"then\.parquet is of a set of 60 Hz"):
        assess(load_test(), earlier, nominal_frequency_hz=None)


def test_holds_and_the_steps_of_a_class(assess):
    found = assess(load_test((0, 50, 75, 0)))
    asked = [tuple(each.values()) for each in found.to_dict()["class_steps"]]
    assert asked == [
        ("acceptance", 0, 50, [1]),
        ("acceptance", 50, 75, [2]),
        ("acceptance", 75, 100, []),
        ("rejection", 100, 0, []),
    ]
    _, _, factor, held_s, volts, _, hertz, _ = tables.hold_rows(found.shown)[1][1]
    assert (factor, held_s, hertz) == ("0.80", "20", "49.50")
    assert float(volts) == pytest.approx(400, abs=0.2)


def test_a_step_of_a_class_shows_its_own_result(assess):
    rows = tables.class_rows(assess(load_test((-50, 0, 50, 100, 0), dip_hz=7)))[1]
    assert [row[1:] for row in rows] == [["step 2", "pass"], ["step 3", "pass"], ["step 4", "FAIL"]]


def test_every_file_of_the_log_is_fingerprinted(assess, tmp_path, undrawn):
    commands = b"time_s,p_kw,q_kvar\n0,0,0\n20,200,150\n"
    (tmp_path / "now.commands.csv").write_bytes(commands)
    found = assess(load_test((0, 50)).drop(columns=["p_kw", "q_kvar"]))
    assert f"now.commands.csv {hashlib.sha256(commands).hexdigest()}" in words_of(found)


@pytest.mark.parametrize(
    ("nominal_v", "written", "told"),
    [
        (400, "", "346.41 V, under the limit of 360 V"),
        (None, "generator: {nominal_voltage_v: 230.94}", "346.41 V, under the limit of 360 V"),
        (230, "", "200.00 V, under the limit of 207 V"),
    ],
)
def test_voltage_is_told_as_on_the_nameplate(assess, tmp_path, undrawn, nominal_v, written, told):
    (tmp_path / "params.yaml").write_text(written)
    rows = load_test((0, 50))
    rows.loc[405, "voltage_v"] = 200
    found = assess(rows, limits="10%", nominal_voltage_v=nominal_v, workspace=tmp_path)
    assert told in words_of(found)
    assert found.to_dict()["steps"][0]["outputs"]["voltage_v"]["lowest"] == pytest.approx(200)


@pytest.mark.parametrize(
    "written",
    [
        "",
        "generator: {nominal_voltage_v: 230, rated_kva: 500}\nlimits: {voltage_v: 10%}",
        "generator: {nominal_frequency_hz: 60}",
    ],
)
def test_no_flag_key_or_file_name_is_prose(assess, tmp_path, undrawn, written):
    (tmp_path / "params.yaml").write_text(written)
    rows = load_test().rename(columns={"voltage_v": "Volts L-N (V)", "p_kw": "Power (W)"})
    rows["Power (W)"] *= 1000
    words = words_of(assess(rows, rows, **dict.fromkeys(RATED), workspace=tmp_path))
    assert words.count("now.parquet") == words.count("then.parquet") == 1
    assert not re.findall(r"--\w+|\S+\.yaml|\w+_\w+|[Pp]reset|champion", words)


def test_details_stay_text_and_a_simulation_is_called_one(assess, undrawn):
    site = '"; } </style><b>港'
    found = assess(load_test().assign(simulated=1), details={"site": site, "tested_by": "Crew 4"})
    assert (found.to_html().count("</style>"), "<b>" in found.to_html()) == (1, False)
    assert f"Site {site}" in words_of(found)
    signed = words_of(found).partition("Signatures Passed")[2]
    assert "no real set was tested" in signed
    assert "Tested by Crew 4 Witnessed by" in signed


@pytest.mark.parametrize("percents", [(0, 100), (0, 100) * 30 + (0,)], ids=["1", "60"])
def test_no_two_labels_overlap(assess, percents):
    found = assess(load_test(percents, hold_s=6, dip_hz=5)).shown
    for figure in (
        whole_test_plot(found, found.traces, "simulated data"),
        assessed_step_plot(found, found.steps[0], "Step 1", "simulated data"),
    ):
        FigureCanvasAgg(figure).draw()
        texts = [*figure.texts, *figure.legends[0].findobj(Text)]
        for axes in figure.axes:
            texts += [*axes.texts, axes._left_title, axes.xaxis.label, axes.yaxis.label]
        boxes = [text.get_window_extent() for text in texts if text.get_text()]
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
        assert len(figure.axes[0].texts) in (0, len(found.steps))


@pytest.mark.slow
def test_the_command_writes_a_report_that_fits_a4_and_letter(tmp_path):
    load_test(dip_hz=7).to_csv(tmp_path / "now.csv", index=False)
    load_test().to_csv(tmp_path / "then.csv", index=False)
    (tmp_path / "details.yaml").write_text(f"serial_number: 00123\nsite: {'Long' * 60}\n")
    command = ("gentwin", "assess", "now.csv", "--details", "details.yaml", "--compare", "then.csv")
    told = run(*command, "--out", "report.html", cwd=tmp_path, expect=3).stdout
    assert "Step 3 passed before and now fails" in told
    data = json.loads(run(*command, "--json", cwd=tmp_path, expect=3).stdout)
    assert data["details"]["serial_number"] == "00123"
    with browser_page(width=672) as browser:  # the printed width of A4, the narrower sheet
        browser.set_content((tmp_path / "report.html").read_text(encoding="utf-8"))
        browser.emulate_media(media="print")
        assert browser.evaluate("document.documentElement.scrollWidth") <= 672
        assert b"/MediaBox [0 0 612 792]" in browser.pdf(format="Letter", prefer_css_page_size=True)
