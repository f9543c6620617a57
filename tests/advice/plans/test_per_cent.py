"""What a load in per cent is taken of."""

import pytest

from gentwin import InputError
from gentwin.advice.advisor import load_advisor
from gentwin.advice.plans.typed import typed_load
from gentwin.params import load_params
from gentwin.params.logs import GeneratorParams
from gentwin.params.patching import patched_text
from gentwin.params.ratings import Rating, parse_rating, parse_step_kw
from gentwin.workspace.scaffold import new_params_text


@pytest.mark.parametrize("rated_kw", [400, 450, 300])
@pytest.mark.parametrize("factor", [0.6, 0.8, 1])
def test_a_stated_rating_makes_a_load_and_a_step_agree(rated_kw, factor):
    rating = Rating.of(GeneratorParams(rated_kva=500, rated_kw=rated_kw))
    loads = [
        typed_load(text, 500, "--to", rated_kw=rated_kw) for text in ("50%", f"50%,{factor}pf")
    ]
    assert {parse_step_kw("50%", rating, factor), *(load.p_kw for load in loads)} == {rated_kw / 2}
    assert bool(loads[0].doubt) == (rated_kw == 300)


def test_without_it_each_keeps_its_meaning():
    assert typed_load("50%", 500, "--to").p_kw == 250
    assert parse_step_kw("50%", Rating(500), 0.8) == 200
    assert parse_step_kw("50%", parse_rating("50%", Rating(500)), 0.6) == 75


@pytest.mark.parametrize("text", ["1,25kW", "0,500kW", "-5kW", "5kvar", "5kW,3kvar", "1e999kW"])
def test_a_rating_is_one_amount(text):
    with pytest.raises(InputError, match="above 0 with its unit"):
        parse_rating(text, None)


@pytest.mark.parametrize(
    ("edit", "kva", "kw"),
    [({}, 225, 180), ({"rated_kva": 500}, 500, 400), ({"rated_kw": 40}, 50, 40)],
)
def test_a_value_left_as_init_wrote_it_follows_the_other(tmp_path, edit, kva, kw):
    changes = {f"generator.{key}": value for key, value in edit.items()}
    (path := tmp_path / "params.yaml").write_text(patched_text(new_params_text({}), changes))
    rating = Rating.of(load_params(path).generator)
    assert (rating.kva, rating.stated_kw) == (kva, kw)


def test_a_stored_twin_takes_it_up_with_no_refresh(stored):
    def loads_with(rated_kw):
        path = stored / "params.yaml"
        path.write_text(patched_text(path.read_text(), {"generator.rated_kw": rated_kw}))
        return load_advisor(stored).loads

    assert load_advisor(stored).loads.start("20%").load[0] == 45
    assert loads_with(200).start("20%").load[0] == 40
    assert loads_with("lots").start("20kW").load[0] == 20
    with pytest.raises(InputError, match="rated_kw"):
        loads_with("lots").start("20%")
