import numpy as np
import pytest

from gentwin import InputError
from gentwin.advice.sequencing.grouping import joined
from gentwin.advice.sequencing.loads import Load, plan_of
from gentwin.advice.sequencing.motors import (
    KW_PER_HP,
    Surge,
    starting,
    usual_efficiency,
    usual_power_factor,
    with_starter,
)


def motor(shaft_kw, starter="direct", **known):
    kw, pf = shaft_kw / usual_efficiency(shaft_kw), usual_power_factor(shaft_kw)
    return Load("M", kw, pf, starting(starter, kw / pf, shaft_kw, **known)[0], starter=starter)


def test_ten_horsepower_start_at_the_31_kw_of_a_makers_table():
    assert motor(10 * KW_PER_HP).starting[0] == pytest.approx(31, abs=1)
    assert [motor(kw).surge.pf for kw in (7.5, 200)] == [0.5, 0.2]


def test_a_code_letter_gives_kva_per_horsepower():
    assert motor(100 * KW_PER_HP, code_letter=" g").peak_kva == pytest.approx(630, rel=1e-3)
    with pytest.raises(InputError, match="'I' is not a NEMA code letter"):
        motor(10, code_letter="I")


@pytest.mark.parametrize(
    ("starter", "tap", "multiple"),
    [
        ("direct", None, 7.5),
        ("star-delta", None, 2.5),
        ("autotransformer", 0.8, 4.8),
        ("soft", None, 3.75),
        ("drive", None, 1),
    ],
)
def test_a_starter_reduces_the_locked_rotor_current_and_not_a_surge_as_drawn(
    starter, tap, multiple
):
    assert motor(30, starter, locked_rotor=7.5, tap=tap).surge.multiple == pytest.approx(multiple)
    assert motor(30, starter, multiple=4, tap=tap).surge.multiple == 4


def test_only_what_was_not_given_is_said_to_be_assumed():
    assert starting("direct", 40, 30, locked_rotor=7, pf=0.3, seconds=1)[1] == []
    assert "tap of 65 %" in starting("autotransformer", 40, 30, locked_rotor=7)[1][0]
    assert "changeover" in starting("star-delta", 40, 30, multiple=2, pf=0.3, seconds=4)[1][0]


def test_another_starter_keeps_the_motor():
    assert with_starter(Surge(2.5, 0.3, 8), "star-delta", "soft") == Surge(3.75, 0.3, 8)


def test_a_star_delta_start_is_an_impedance_until_the_changeover_is_over():
    pump = Load("pump", 8, 0.8, Surge(2, 0.6, 4), starter="star-delta")
    plan = plan_of([(1, pump)], np.array([10.0, 1]))
    assert plan.time_s.tolist() == [1, 5, 5.2]
    assert plan.loads.tolist() == [[22, 17], [46, 49], [18, 7]]
    assert plan.kinds.tolist() == [[12, 16, 0, 0], [36, 48, 0, 0], [0, 0, 8, 6]]


def test_a_ups_walks_in_at_constant_power_and_a_twin_without_q_gets_only_kw():
    plan = plan_of([(0, Load("UPS", 50, 1, Surge(1, 1, 10), starter="ups"))], np.array([5.0]))
    assert plan.time_s.tolist() == [0, 2, 4, 6, 8, 10]
    assert plan.loads[:, 0].tolist() == [15, 25, 35, 45, 55, 55]
    assert plan.kinds.tolist() == [[0, kw] for kw in (10, 20, 30, 40, 50, 50)]


def test_the_rows_that_add_a_load_name_only_the_kinds_that_it_has():
    assert Load("fan", 8, 0.8, Surge(5, 0.6, 2), starter="direct").changes() == [
        {"time_s": 0, "p_kw": 30, "q_kvar": 40, "add": True}
        | {"impedance_kw": 30, "impedance_kvar": 40, "constant_kw": 0, "constant_kvar": 0},
        {"time_s": 2, "p_kw": -22, "q_kvar": -34, "add": True}
        | {"impedance_kw": -30, "impedance_kvar": -40, "constant_kw": 8, "constant_kvar": 6},
    ]
    assert Load("heater", 3, 1).changes() == [{"time_s": 0, "p_kw": 3, "q_kvar": 0, "add": True}]


def test_groups_draw_what_their_members_do_and_let_none_overtake():
    random = np.random.default_rng(0)
    loads = [
        Load(f"L{n}", random.uniform(0.2, 3), 0.8, Surge(6, 0.5, 1 + n % 3), n % 7, "direct")
        for n in range(60)
    ]
    groups = joined(loads, 50)
    assert max(group.peak_kva for group in groups) <= 50
    assert len(groups) < 25
    # However groups of one rank are ordered among themselves.
    shuffled = sorted(random.permutation(groups), key=lambda group: group.priority)
    spans = [sorted(int(name[1:]) % 7 for name in group.names) for group in shuffled]
    assert np.concatenate(spans).tolist() == sorted(load.priority for load in loads)
    apart, together = (plan_of([(0, x) for x in each], np.zeros(2)) for each in (loads, groups))
    np.testing.assert_allclose(together.loads, apart.loads, atol=1e-3)
    np.testing.assert_allclose(together.kinds, apart.kinds, atol=1e-3)
