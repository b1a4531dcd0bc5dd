"""mcflow's version, which is read from the metadata of the installed distribution."""

from importlib import metadata

DISTRIBUTION = metadata.distribution("mcflow-core")
__version__ = DISTRIBUTION.version
