"""The tuning constants of the search. They limit work and not time, so that results repeat."""

# The search

#: Without a time limit, how many pools of commodities get to choose their paths anew.
POOL_ROUNDS = 6
#: The commodities in a pool. Choosing paths is much harder for HiGHS than choosing amounts.
SINGLE_PATH_POOL = 150
WHOLE_UNIT_POOL = 1_500
#: The branch-and-bound nodes for a pool.
POOL_WORK = 100
#: With a time limit, a pool that gains nothing makes the next this many times as large.
POOL_GROWTH = 2
#: A commodity that rounding affected draws its place in line from this share at the front.
AFFECTED_FRONT = 0.05
#: The most segments, and branch-and-bound nodes, of the exact search.
EXACT_SEGMENTS = 3_000
EXACT_WORK = 2_000
#: With a time limit, only memory limits the exact search.
TIMED_EXACT_SEGMENTS = 100_000

# New paths

#: A hop adds this share of the mean link length, so that the shorter of two free paths wins.
HOP_TERM = 1e-3
#: The searches for other paths that each commodity of a pool gets.
DETOURS = 4
#: For those, each link is lengthened at random by up to this factor.
LENGTH_NOISE = 1.2

# Negotiating overloads away

NEGOTIATION_ROUNDS = 40
#: The shortest-path searches of one round.
SEARCHES = 500
#: The first round's cost of an overload, as a share of the mean path's length, and its growth.
FIRST_PENALTY = 0.01
PENALTY_GROWTH = 1.3
#: A link that ends a round overloaded keeps this share of that cost for good.
HISTORY_SHARE = 0.25
#: How often the search for a common factor may aim at one that it then cannot reach.
MISSES = 3

# Time limits

#: Making the last flow feasible takes about this long for each link of each path.
SECONDS_PER_HOP = 4e-8
