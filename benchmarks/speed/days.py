"""What the scripts that time whole days of an environment share."""

from bikeshare_env.envs import idle_action

ENVS = 64
STEPS_A_DAY = 288
# An id, and the actions that it is given.
CASES = [
    ("BikeShare-v0", "idle"),
    ("BikeShare-v0", "random"),
    ("BikeShareFlat-v0", "random"),
    ("BikeShareDiscrete-v0", "random"),
]


def fixed_action(env, actions):
    """One `idle` or `random` action, for an environment or a batch."""
    env.action_space.seed(0)
    action = env.action_space.sample()
    if actions == "idle":
        # Written to, as a real action is, so that it is not all the system's page of zeros.
        for key, value in idle_action(env.unwrapped.scenario).items():
            action[key][:] = value
    return action


def step_through_day(env, action):
    """Take the same action all day, and return each step's customers."""
    return [env.step(action)[4]["customers"] for _ in range(STEPS_A_DAY)]
