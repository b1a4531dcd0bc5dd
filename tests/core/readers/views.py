"""Helpers that turn a problem into plain values, to compare with what a test wrote to a file."""


def links(problem):
    return [(edge.source, edge.target, edge.capacity) for edge in problem.edges]


def demands(problem):
    return [(trip.source, trip.target, trip.demand) for trip in problem.commodities]


def notes(problem):
    return "\n".join(problem.notes)


def warnings(problem):
    return "\n".join(problem.warnings)
