from dataclasses import asdict
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gentwin.common.errors import InputError, NotEnoughDataError
from gentwin.common.records import Record
from gentwin.learning.modelling.spans import Mark
from gentwin.learning.splitting.division import divide, divide_for_recalibration
from gentwin.learning.splitting.ordering import lay_out
from gentwin.learning.splitting.survey import survey_run
from gentwin.params import Params
from gentwin.params.split import SplitParams
from gentwin.testbed import random_schedule, simulate_record
from gentwin.workspace.parts import Segment, unseen_by
from support.systems import linear_record, step_commands

PARAMS = Params()


def logged(seconds, seed, noise_seed=None):
    return simulate_record(random_schedule(seconds, seed), seconds, noise_seed or seed)


def survey(name, record, arrival=1, epoch_s=None):
    return survey_run(
        [record],
        PARAMS.layout,
        PARAMS.events,
        log_id=name,
        name=name,
        arrival=arrival,
        epoch_s=epoch_s,
    )


def split(*surveys, change=None, cross_fit=False, **params):
    return divide(lay_out(surveys, 200, 520), SplitParams(cross_fit=cross_fit, **params), change)


def logs(division, part):
    return [span.log_id for span in division.parts[part].spans]


def seconds(division):
    return [round(timeline.samples / 200, -1) for timeline in division.parts.values()]


@pytest.fixture(scope="module")
def long():
    return logged(3000, 1)


def test_the_newest_run_is_the_test_and_the_rest_goes_80_10_10(long):
    division = split(survey("run10", logged(600, 2)), survey("run9", long))
    assert logs(division, "test") == ["run10"]
    assert seconds(division) == [2400, 300, 300, 600]
    assert division.evidence == "separate_run"


def test_a_single_run_goes_4_to_a_half_to_a_half_to_1_and_says_so(long):
    division = split(survey("only", long))
    assert seconds(division) == [2000, 250, 250, 500]
    assert division.evidence == "same_run"
    assert "not a separate run" in division.notes[0]


def test_stamps_outrank_arrival_which_outranks_the_name(long):
    short = logged(600, 2)
    assert logs(split(survey("z", long, 1), survey("a", short, 2)), "test") == ["a"]
    stamped = split(survey("a", short, 1, epoch_s=2e9), survey("z", long, 2, epoch_s=1e9))
    assert logs(stamped, "test") == ["a"]


def test_short_runs_share_the_test_and_caps_keep_training_recent(long):
    division = split(
        survey("a", long),
        survey("b", logged(90, 2)),
        survey("c", logged(90, 3)),
        calibration_events=(20, 25),
    )
    assert logs(division, "test") == ["b", "c"]
    assert division.parts["calibration"].events == 25


def test_logs_and_time_ranges_are_assigned_by_hand(long):
    rules = [
        {"logs": "A*", "to": "test"},
        {"logs": "b", "to": "ignore", "stop_s": 1000},
        {"logs": "b", "to": "calibration", "start_s": 1000, "stop_s": 1500},
        {"logs": "typo", "to": "tune"},
    ]
    division = split(survey("a", logged(600, 2)), survey("b", long), assign=rules)
    assert seconds(division) == [1300, 200, 500, 600]
    assert "'typo' matches no data" in division.notes[0]


@pytest.mark.parametrize("epochs_s", [(None, None), (1e9, 1e9 + 2500)])
def test_an_overlapping_export_adds_only_its_new_samples(long, epochs_s):
    first = Record(long.outputs[:540_000], long.commands[:540_000])
    second = Record(long.outputs[500_000:].round(3), long.commands[500_000:])
    division = split(survey("a", first, 1, epochs_s[0]), survey("b", second, 2, epochs_s[1]))
    (test,) = division.parts["test"].spans
    assert (test.log_id, test.start) == ("b", 40_000)
    assert "200 s of b repeat a" in division.notes[0]


def test_different_runs_with_one_time_stamp_are_no_overlap(long):
    division = split(survey("a", long, epoch_s=1e9), survey("b", logged(600, 2), epoch_s=1e9))
    assert (logs(division, "test"), division.notes) == (["b"], ())


def test_the_same_load_profile_run_again_is_no_overlap():
    division = split(survey("a", logged(900, 1)), survey("b", logged(900, 1, noise_seed=5)))
    assert seconds(division)[-1] == 900
    assert not division.notes


@pytest.mark.parametrize(
    "window",
    [
        {"newest_s": 2100},
        {"since": "2001-09-09T02:11:40"},
        {"since": "2001-09-09 04:11:40+02:00"},
        {"change": Mark("a", 1500)},
    ],
)
def test_training_can_be_limited_to_recent_data(long, window):
    division = split(survey("a", long, epoch_s=1e9), survey("b", logged(600, 2), 2), **window)
    assert seconds(division) == [1200, 150, 150, 600]
    assert division.notes[0].startswith("Only data")


def test_a_window_by_name_drops_earlier_logs_and_a_late_one_waits(long):
    runs = (survey("old", logged(600, 2)), survey("new", long, 2))
    assert set(logs(split(*runs, since="new"), "train")) == {"new"}
    with pytest.raises(NotEnoughDataError, match="since the change detected in new at 2900 s"):
        split(*runs, change=Mark("new", 2900))
    with pytest.raises(InputError, match="no log has absolute time stamps"):
        split(*runs, since="2024-01-01")


def test_recalibration_takes_new_data_within_the_stated_window(long):
    runs = [
        survey("a", long),
        *(survey(name, logged(300, seed), seed) for seed, name in enumerate("bcd", 2)),
    ]
    used = {part: timeline.spans for part, timeline in split(runs[0]).parts.items()}

    def calibration_logs(**params):
        found = divide_for_recalibration(lay_out(runs, 200, 520), SplitParams(**params), used, None)
        assert (logs(found, "train"), logs(found, "test")) == (["a"], ["d"])
        return logs(found, "calibration")

    assert calibration_logs() == ["b", "c"]
    assert calibration_logs(since="c") == ["c"]


def test_too_few_events_say_how_many_more_are_needed():
    with pytest.raises(
        NotEnoughDataError, match=r"needs at least 68 .* Add \d+ more .* about \d+ s"
    ):
        split(survey("a", logged(200, 1)))


@given(st.lists(st.integers(2, 600), min_size=1, max_size=5))
@settings(max_examples=25)
def test_no_sample_is_in_two_parts_and_parts_follow_in_time(lengths_s):
    runs = [
        survey(
            f"{seed}", linear_record(200 * s, seed, 0.1, step_commands(200 * s, seed, (100, 2300)))
        )
        for seed, s in enumerate([700, *lengths_s])
    ]
    parts = split(*runs).parts.values()
    spans = [span for timeline in parts for span in timeline.spans]
    for earlier, later in combinations(spans, 2):
        assert (earlier.log_id, earlier.stop) <= (later.log_id, later.start)
    assert (np.array([timeline.events for timeline in parts]) >= [20, 8, 20, 20]).all()


def test_a_version_is_not_scored_on_data_that_chose_it():
    def segment(start_s, stop_s):
        return Segment("a", "a.csv", "a.parquet", start_s, stop_s, 0)

    used = {"train": [segment(0, 50)], "calibration": [segment(50, 70)], "test": [segment(70, 90)]}
    stored = {part: list(map(asdict, segments)) for part, segments in used.items()}
    assert unseen_by(stored, [segment(40, 100)], 200) == [segment(70, 100)]


def test_cross_fitting_sets_nothing_aside_for_calibration(long):
    runs = survey("a", long), survey("b", logged(600, 2))
    assert SplitParams().cross_fit
    assert seconds(split(*runs, cross_fit=True)) == [2400, 600, 0, 600]
    by_hand = [{"logs": "a", "to": "calibration", "stop_s": 500}]
    assert seconds(split(*runs, cross_fit=True, assign=by_hand)) == [2400, 600, 0, 600]


def test_cross_fitting_needs_48_events():
    def run_with(events):
        commands = np.repeat([[10.0, 2], [40, 12]] * 25, 1000, axis=0)[: 1000 * (events + 1)]
        return survey("a", linear_record(len(commands), 1, 0.1, commands))

    parts = split(run_with(48), cross_fit=True).parts
    assert [timeline.events for timeline in parts.values()] == [20, 8, 0, 20]
    with pytest.raises(NotEnoughDataError, match=r"needs at least 48 .* Add 1 more"):
        split(run_with(47), cross_fit=True)


def division_of(*counts, scale=(1, 1), **params):
    """The division of runs with these numbers of steps; the newest has its loads scaled."""
    surveys = []
    for number, count in enumerate(counts):
        shares = np.resize([0, 0.5, 0, 1, 0.5], count + 1)[:, None] * [40, 30]
        commands = np.repeat(shares * (scale if number == len(counts) - 1 else 1), 2000, axis=0)
        record = linear_record(len(commands), number, 0.1, commands)
        surveys.append(survey(f"run{number}", record, arrival=number + 1))
    return divide(lay_out(surveys, 200, 520), SplitParams(**params), few_events=10)


def few(*counts, **options):
    division = division_of(*counts, **options)
    return division.evidence, logs(division, "test")


def test_one_load_test_is_cross_validated_and_a_second_tests_it():
    assert few(10) == few(16) == few(47) == ("cross_validated", [])
    assert few(16, 16) == ("separate_run", ["run1"])
    assert few(16, 16, 16) == ("separate_run", ["run2"])
    assert few(60)[0] == "same_run"


def test_a_later_log_trains_if_it_is_short_or_goes_to_new_loads():
    assert few(16, 4) == few(16, 16, scale=(1, 0)) == ("cross_validated", [])
    assert few(16, 16, 16, 9, scale=(1.3, 1.3)) == ("cross_validated", [])
    assert few(16, 16, scale=(1, 0), separate_run=True) == ("separate_run", ["run1"])


def test_too_few_steps_and_a_demanded_separate_run_wait():
    with pytest.raises(NotEnoughDataError, match=r"holds 9 usable .* Add 1 more"):
        few(9)
    with pytest.raises(NotEnoughDataError, match="demands a test run of its own"):
        few(16, separate_run=True)


def test_short_trials_all_train_but_may_still_test_a_load_test():
    trials = division_of(*[2] * 14)
    assert trials.evidence == "cross_validated"
    assert len({*logs(trials, "train"), *logs(trials, "tune")}) == 14
    assert division_of(*[2] * 14, separate_run=True).evidence == "separate_run"
