import math
from dataclasses import dataclass

from gentwin.workspace.typed import typed


@dataclass
class Inner:
    scores: dict[str, float]
    count: int | None


@dataclass
class Outer:
    parts: list[Inner]
    present: Inner | None
    absent: Inner | None


def test_null_is_none_where_a_field_may_be_absent_and_else_an_unmeasured_number():
    inner = {"scores": {"count": None}, "count": None}
    found = typed(Outer, {"parts": [inner], "present": inner, "absent": None})
    assert found.absent is None
    for each in (*found.parts, found.present):
        assert each.count is None
        assert math.isnan(each.scores["count"])
