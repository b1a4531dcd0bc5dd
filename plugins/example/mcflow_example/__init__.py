"""A choice rule, a pipeline, a wrapper and a format for mcflow."""
