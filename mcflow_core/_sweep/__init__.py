"""``sweep``: solve many what-if scenarios of one problem, and compare each with the baseline.

The baseline is the unchanged problem. A scenario changes it, for example by failing a link or by
scaling the demands. Read ``run.py`` first: it solves the baseline and hands the scenarios to the
workers, where ``worker.py`` turns each into a row of the result. ``record.py`` defines and ranks
the rows, ``sweep.py`` is the public result, and ``folder.py`` saves the rows so that a sweep can
resume. ``page.py`` and ``wording.py`` present the result.
"""
