"""The tuner: a local search for the metrics and waypoints that lower the routers' peak utilisation.

Read the files in this order, from the top down:

- ``working_set.py`` chooses the cases (the baseline and scenarios) that are searched together.
- ``strategy.py`` combines the methods, and ``effort.py`` says how long each may run.
- The methods are ``annealing.py``, ``steering.py`` for waypoints, and ``evolution.py`` for plans.
  ``listing.py`` shortens and orders the list of changes.
- ``search.py`` holds the state that they share, and ``model.py`` the data that stays fixed.
- The compiled inner loops are ``proposals.py``, which draws moves; ``moves.py``, which evaluates
  them; and ``ecmp.py``, which updates the loads incrementally.
"""
