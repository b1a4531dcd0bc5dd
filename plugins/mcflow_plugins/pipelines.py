"""The built-in pipelines, which pyproject.toml registers as entry points.

A pipeline names the plugin for each stage of a solve, under "use". Each dictionary here has the
same keys as a pipeline's TOML file. "extends" inherits from another pipeline, and "auto" lets a
solve skip the heuristic and run only the stage refine, which optimizes. "The paper" is Mehendale's
"A New Algorithm for Multicommodity Flow", whose heuristic has the five stages of ``PAPER``.
"""

PAPER = {
    "description": "Run the greedy heuristic of Mehendale's paper, with the paper's own rules.",
    "use": {
        "max_flow": "igraph",
        "decompose": "shortest-first",
        "tableau": "colors",
        "choose": "fewest-colors",
        "tie_break": "first",
    },
}
REFINED = {
    "description": "Run the paper's heuristic, then improve its flow to the proven optimum.",
    "extends": "paper",
    "use": {"refine": "optimizer"},
}
DIRECT = {
    "description": "Run only the optimizer, without the paper's heuristic.",
    "use": {"refine": "optimizer"},
}
GREEDY = {
    "description": "Ship path by path, guided by link prices, and never undo a shipment.",
    "extends": "paper",
    "use": {"propose": "planned", "tableau": "uncounted", "choose": "planned", "amount": "planned"},
}
AUTO = {
    "description": "Use 'refined' for small problems that the heuristic supports, else 'direct'.",
    "extends": "refined",
    "auto": True,
}
