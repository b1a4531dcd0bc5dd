"""What the names, headers and units in a user's data mean.

``spelling.py`` normalizes names. ``units.py`` defines the units of measurement, and
``quantities.py`` parses a whole header, such as ``Upgrade cost (kEUR per 100G)``, into them.
``amounts.py`` and ``prices.py`` then convert columns of numbers to the problem's unit.
``unused.py`` reports the columns that were not read, and ``remarks.py`` holds the notes and
warnings that all of these steps produce.
"""
