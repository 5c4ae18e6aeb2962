"""From a scenario to everything that its paths share: the system, its policies and the opening books."""

from abm.setup.prepared import Setup as Setup
