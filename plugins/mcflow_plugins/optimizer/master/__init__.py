"""The restricted master LP on HiGHS."""
