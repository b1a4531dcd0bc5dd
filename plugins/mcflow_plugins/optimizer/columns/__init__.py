"""The pool of columns."""
