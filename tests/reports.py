"""What the tests of reports share."""

from html.parser import HTMLParser

import polars as pl

from bikeshare_env.baselines.report.variants import Situation, Variant

NAME = "=1+1 <script>alert(1)</script> | $\\oops$ [a](b) 東京"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def made_up(*variants, city=None):
    """Two days of a 14-hour shift, from (policy, trucks, service, payouts[, empty minutes])."""

    def rows(trucks, service, payouts, minutes=None):
        values = {"trucks": trucks, "service_level": service, "payouts": float(payouts)}
        values |= {"cost": 6 + payouts / 5, "customers": 100, "empty_minutes": minutes}
        return pl.DataFrame({"seed": [0, 1], "empty_events": 5, "full_events": 1, **values})

    settings = {"days": 2, "burn_in": 7, "shift_start": 8, "shift_end": 22, "max_cost_per_km": 20}
    settings["truck_minutes"] = None
    return Situation("", settings, [Variant(v[0], v[1], rows(*v[1:])) for v in variants], city)
