"""The settings of `value` that count only where there are e-bikes. See docs/electric.md."""

from pydantic import Field

from bikeshare_env.settings import Settings


class KindSettings(Settings):
    """With `electric=False` it is blind to kinds and charge, and leaves them to the defaults."""

    electric: bool = True
    any_weight: float = Field(default=1.4, ge=0, le=10)
    kind_weight: float = Field(default=1.25, ge=0, le=10)


class SwapSettings(Settings):
    """Each worth is in events."""

    swap_worth: float = Field(0.3, ge=0, le=1000)
    load_worth: float = Field(0.3, ge=0, le=1000)
    minute_worth: float = Field(0.3, ge=0, le=1000)
    district: float = Field(0.7, ge=0, le=10)


class ChargeSettings(Settings):
    charge_worth: float = Field(0.5, ge=0, le=1000)
    offer_share: float = Field(0.7, ge=0, le=10)
