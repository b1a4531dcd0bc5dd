from tests.installs import install

__all__ = ["install"]
