"""Scenarios: named changes to a problem, such as a failed link or higher demands.

``sweep``, ``simulate`` and ``plan`` all take scenarios, and call the unchanged problem the
*baseline*. Start with ``scenario.py``, whose public class ``Scenario`` names nodes and links as the
user does. ``listing.py`` gathers the scenarios that a command's arguments ask for, including those
that ``table.py`` reads from a file. ``finder.py`` then checks each one against the problem and
turns it into a ``Change`` (``changes.py``), which refers to positions and can be applied.
``opposites.py`` pairs directed links, for scenarios that change both directions together.
"""
