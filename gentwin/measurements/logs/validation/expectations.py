"""Put rules about a table to Great Expectations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from gentwin.common.offline import stay_offline

_EXPECTATIONS = {
    "each": "expect_column_values_to_be_between",
    "median": "expect_column_median_to_be_between",
    "sum": "expect_column_sum_to_be_between",
}


@dataclass(frozen=True)
class Failure:
    value: float  # the median or the sum, or the first value out of bounds
    block: int  # the first row of the table that is out of bounds; 0 for a median or a sum


@dataclass(frozen=True)
class Rule:
    """Bounds on a column. NaN passes them, so missing values need a rule of their own."""

    topic: str  # of the rules that fail on one topic, only the first is reported
    column: str
    measure: Literal["each", "median", "sum"]
    lowest: float | None
    highest: float | None
    explain: Callable[[Failure], str]


def broken_rules(table: pd.DataFrame, rules: Sequence[Rule]) -> list[str]:
    """Why the table fails, in the order of the rules. Empty if it passes."""
    stay_offline()
    import great_expectations as gx  # It takes seconds to import.
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("logs").add_dataframe_asset("blocks")
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": table})
    suite = gx.ExpectationSuite(
        "log",
        expectations=[
            ExpectationConfiguration(
                _EXPECTATIONS[rule.measure],
                {"column": rule.column, "min_value": rule.lowest, "max_value": rule.highest},
                meta={"rule": number},
            )
            for number, rule in enumerate(rules)
        ],
    )
    failures = {}
    for outcome in batch.validate(suite, result_format="SUMMARY").results:
        if outcome.success:
            continue
        if not outcome.result or outcome.expectation_config is None:
            raise RuntimeError(f"Great Expectations could not run: {outcome.exception_info}")
        number = outcome.expectation_config.meta["rule"]
        if rules[number].measure == "each":
            block = int(outcome.result["partial_unexpected_index_list"][0])
            failures[number] = Failure(float(table[rules[number].column].iloc[block]), block)
        else:
            observed = outcome.result["observed_value"]
            failures[number] = Failure(float("nan" if observed is None else observed), 0)

    reasons: dict[str, str] = {}
    for number, failure in sorted(failures.items()):
        reasons.setdefault(rules[number].topic, rules[number].explain(failure))
    return list(reasons.values())
