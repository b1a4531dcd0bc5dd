"""The built-in pipelines, which pyproject.toml registers as entry points.

A pipeline names the plugin for each stage of a solve, under "use". Each dictionary here has the
same keys as a pipeline's TOML file. "extends" inherits from another pipeline, and "auto" lets a
solve skip the heuristic and run only the stage refine, which optimizes. "The paper" is Mehendale's
"A New Algorithm for Multicommodity Flow", whose heuristic has the five stages of ``PAPER``.
"""

PAPER = {
    "description": "The paper's five stages with the paper's rules.",
    "use": {
        "max_flow": "igraph",
        "decompose": "shortest-first",
        "tableau": "colors",
        "choose": "fewest-colors",
        "tie_break": "first",
    },
}
REFINED = {
    "description": "The paper's stages, then on from their flow to the proven optimum.",
    "extends": "paper",
    "use": {"refine": "optimizer"},
}
DIRECT = {
    "description": "The optimizer alone, from nothing.",
    "use": {"refine": "optimizer"},
}
GREEDY = {
    "description": "The paper's loop with planned amounts and paths. It takes nothing back.",
    "extends": "paper",
    "use": {"propose": "planned", "tableau": "uncounted", "choose": "planned", "amount": "planned"},
}
AUTO = {
    "description": "Refined where the paper's stages are quick, otherwise direct.",
    "extends": "refined",
    "auto": True,
}
