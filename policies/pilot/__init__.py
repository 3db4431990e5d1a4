"""The X-PILOT lookahead of the FOMOsim simulator. See docs/rivals.md."""

from bikeshare_env.policies.pilot.x_pilot import PilotPolicy

__all__ = ["PilotPolicy"]
