"""A router and a pricer that plan on expected lost customers. See docs/value.md."""

from bikeshare_env.policies.value.expected_events import ValueTable
from bikeshare_env.policies.value.features import ValueFeatures, ValueShaping
from bikeshare_env.policies.value.policies import ValuePolicy, ValuePricerPolicy, ValueRouterPolicy

__all__ = [
    "ValueFeatures",
    "ValuePolicy",
    "ValuePricerPolicy",
    "ValueRouterPolicy",
    "ValueShaping",
    "ValueTable",
]
