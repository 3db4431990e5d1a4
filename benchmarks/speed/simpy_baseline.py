"""The speed baseline: a plain SimPy model of a 354-station city with 16,600 customers a day.

It is what a researcher would write first: no trucks, no prices, no observations.
Run it to print customers simulated per CPU-second, or import `customers_per_second`.
"""

import random
import statistics
import time

import numpy as np
import simpy

STATIONS = 354
CUSTOMERS = 16_600


def commuter_city():
    rng = np.random.default_rng(0)
    xy = rng.uniform([-5, -2.5], [5, 2.5], (STATIONS, 2))
    km = np.linalg.norm(xy[:, None] - xy[None], axis=2)
    docks = rng.integers(16, 34, STATIONS)
    outer = np.linalg.norm(xy, axis=1)
    outer = (outer - outer.mean()) / outer.std()
    hour = np.arange(24) + 0.5
    am = np.exp(-0.5 * (hour - 8.5) ** 2)
    pm = np.exp(-0.5 * ((hour - 17.7) / 1.3) ** 2)
    share = 0.04 + 0.35 * ((hour > 7) & (hour < 22)) + am + 0.9 * pm
    od = np.empty((24, STATIONS, STATIONS))
    for h, tide in enumerate(0.6 * (am - pm)):
        pull = np.outer(docks * np.exp(tide * outer), docks * np.exp(-tide * outer))
        pull *= np.exp(-km / 2)
        od[h] = pull / pull.sum() * share[h] / share.sum() * CUSTOMERS
    minutes = 2 + km * 5
    nearest = km.argsort(1)[:, 1:]
    origins = od.sum(2).cumsum(1)
    destinations = od.cumsum(2)
    return [table.tolist() for table in (docks, minutes, nearest, origins, destinations)]


def simulate_day(city, seed):
    """Return the number of customers."""
    docks, minutes, nearest, origins, destinations = city
    env = simpy.Environment()
    rng = random.Random(seed)
    ids = range(STATIONS)
    bikes = [d // 2 for d in docks]
    customers = 0

    def ride(i, j):
        if not bikes[i]:
            return
        bikes[i] -= 1
        yield env.timeout(minutes[i][j])
        while bikes[j] >= docks[j]:
            i, j = j, next(k for k in nearest[j] if bikes[k] < docks[k])
            yield env.timeout(minutes[i][j])
        bikes[j] += 1

    def demand():
        nonlocal customers
        for h in range(24):
            while env.now + (gap := rng.expovariate(origins[h][-1] / 60)) < 60 * (h + 1):
                yield env.timeout(gap)
                i = rng.choices(ids, cum_weights=origins[h])[0]
                customers += 1
                env.process(ride(i, rng.choices(ids, cum_weights=destinations[h][i])[0]))
            yield env.timeout(60 * (h + 1) - env.now)

    env.process(demand())
    env.run(1440)
    return customers


def customers_per_second(days=9):
    city = commuter_city()
    rates = []
    for seed in range(days):
        start = time.process_time()
        rates.append(simulate_day(city, seed) / (time.process_time() - start))
    return statistics.median(rates)


if __name__ == "__main__":
    print(f"{customers_per_second():,.0f} customers per CPU-second")
