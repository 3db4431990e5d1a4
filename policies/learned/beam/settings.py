"""The beam planner's settings. docs/beam.md says what each means."""

from pydantic import Field

from bikeshare_env.policies.forecaster import ForecastSettings
from bikeshare_env.policies.learned.beam.search import MOST_CHOICES


class BeamSettings(ForecastSettings):
    # What multiplies each part of a correction
    trust: float = Field(1.0, ge=0, le=10)
    kind_trust: float = Field(1.0, ge=0, le=10)
    mend_trust: float = Field(1.0, ge=0, le=10)

    # How V allows for later stops
    later_visit_rate: float = Field(0.6, ge=0, le=1000)
    later_stop_cost: float = Field(1.0, ge=0, le=1000)

    # Offers
    worth: float | None = Field(None, ge=0, le=1e6)
    budget: float | None = Field(None, ge=0)
    offer_scale: float = Field(1.0, ge=0, le=10)
    diverted_minutes: float = Field(10.0, ge=0, le=100)
    plans: float = Field(0.4, ge=0, le=10)
    charge_worth: float = Field(1.0, ge=0, le=1000)

    # What routes gain
    mend_worth: float = Field(0.1, ge=0, le=1000)
    swap_worth: float = Field(0.6, ge=0, le=1000)
    battery_worth: float = Field(1.0, ge=0, le=1000)
    swaps_an_hour: float = Field(2.5, ge=0, le=1000)
    crowding: float = Field(0.25, ge=0, le=1000)
    kind_crowding: float = Field(0.2, ge=0, le=1000)
    km_weight: float = Field(1.0, ge=0, le=1000)
    stop_cost: float = Field(0.05, ge=0, le=1000)
    claim: float = Field(0.6, ge=0, le=1)
    fade_visits: float = Field(6.0, gt=0, le=1e6)

    # The search
    visits: float = Field(3.0, gt=0, le=100)
    choices: int = Field(60, ge=1, le=MOST_CHOICES - 1)
    branches: int = Field(5, ge=1, le=MOST_CHOICES)
    loads: int = Field(7, ge=1, le=100)
    width: int = Field(2, ge=1, le=100)
    tilt: float = Field(0.4, ge=0, le=10)
