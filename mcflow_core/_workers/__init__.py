"""Run many independent solves in parallel, and save their results as they finish.

``sweep``, ``simulate``, ``plan`` and ``compare`` use this package. Read ``job.py`` first: it says
what a job, a task and an answer are. ``scheduler.py`` decides whether the tasks run on this machine
(``local.py``) or on a Dask cluster (``cluster.py``). ``journal.py`` saves the answers in a folder,
so that interrupted work can resume, and ``fingerprint.py`` hashes the input that they belong to.
"""
