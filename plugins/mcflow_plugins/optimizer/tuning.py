"""The optimizer's tuning constants. They change its speed, and never what a result proves.

Work is counted in links and arcs looked at, not in seconds, so that results repeat. A kernel must
get these as arguments: numba would not notice a change here.
"""

import math
from typing import NamedTuple


class Pace(NamedTuple):
    """What differs between plain problems and those with classes, supplies or node capacities.

    The latter have many small limits with few users each, and one search moves a whole class. So
    their prices leap, and must be held back and answered sooner.
    """

    #: A pass is expected to move a cost by this share of it, times the root of the gap.
    drift: float
    #: Links this full are watched.
    watched: float
    #: What a second lane costs for each link.
    lane_work_per_link: float
    #: The penalty stays above this multiple of the first.
    lowest_penalty_factor: float
    #: With link costs: in a round, no multiplier passes the highest by more than this factor.
    ceiling_growth: float
    #: With link costs: the highest toll on a narrow link, in typical links' costs.
    narrow_toll: float
    #: With link costs: a repair that cannot end the search waits for an estimated gap this small.
    repair_gap: float
    #: Phase one waits no longer than this round.
    last_fitting_round: int


PLAIN = Pace(
    drift=0.05,
    watched=0.7,
    lane_work_per_link=100,
    lowest_penalty_factor=0.04,
    ceiling_growth=math.inf,
    narrow_toll=0,
    repair_gap=math.inf,
    last_fitting_round=0,
)
EXPANDED = Pace(
    drift=1.0,
    watched=1e-3,
    lane_work_per_link=20,
    lowest_penalty_factor=0.2,
    ceiling_growth=2,
    narrow_toll=2,
    repair_gap=1e-3,
    last_fitting_round=36,
)

# Taking turns between the rounds and the LP

#: Up to this many arcs in a pricing pass, a problem goes straight to the LP. It is then solved
#: exactly whatever the gap asked for, and sooner than numba would load.
SMALL = 20_000
#: In that size, each commodity counts as this many arcs.
ARCS_PER_COMMODITY = 20
#: The LP waits for this many rounds, since it needs fair prices to start from.
FEWEST_ROUNDS = 20
#: It also waits until the rounds have done this much work for each of its rows cubed.
LP_WORK = 0.1
#: And it waits while they look like finishing with less, at the rate of this many of the last.
OUTLOOK_ROUNDS = 8
#: Those guesses can be far off, so the LP may do this many times the work of the rounds before it.
LP_PATIENCE = 8
#: Then the rounds take over again, for this many times all their work so far.
ROUNDS_PATIENCE = 2
#: How often the LP may come to a dead end before the search ends short of its gap.
DEAD_ENDS = 3
#: A link this full is expected to need a row in the LP.
TIGHT = 0.9
#: In a small problem, where a row costs less than another run of HiGHS.
SMALL_TIGHT = 0.3
#: Where the demands may not fit, phase one is called if this many rounds find no flow that does.
FITTING_ROUNDS = 12
#: It may wait longer while the overloads fall to this share in so many rounds.
FITTING_FALL = 0.6
FITTING_FALL_ROUNDS = 4

# The work that each step counts as

WORK_PER_ARC = 4
#: For each edge of a hierarchy and each source.
WORK_PER_SHORTCUT = 0.2
WORK_PER_POOL_LINK = 1.5
WORK_PER_COLUMN = 15
WORK_PER_TURN = 8
WORK_PER_ROUND = 400_000
#: A simplex iteration counts as this, plus one for each entry of the matrix.
WORK_PER_ITERATION = 10_000

# Searching

#: Searches start from the targets if there are fewer than this many for each source.
FEWER_TARGETS = 0.7
#: The labels of up to this many nodes fit in the cache, in whatever order.
CACHED_NODES = 20_000
#: This many of Dijkstra's searches tell how far the next ones will go.
TELLING_SEARCHES = 64
#: A hierarchy is tried if whole searches from all sources would look at more arcs than this.
SMALLEST_HIERARCHY = 100_000
#: It is tried at once if sources have this many targets on average, and else after one pass.
MANY_TARGETS = 8
#: It may take as many steps as Dijkstra's searches look at arcs. If that is not enough, it is tried
#: again when they have looked at this many times as many.
CONTRACTION_RETRY = 4
#: The room for lists of neighbors while it is built, as a multiple of their first size.
FILL_ROOM = 40
#: Its rounding may cost the bound this share of the gap.
ROUNDING_SHARE = 1e-3
#: A search first has room for this many links in each new path, and is repeated if it needs more.
ROOM_PER_PATH = 256

# Pricing

#: A column leaves the pool once it has carried nothing for more rounds than this.
IDLE_ROUNDS = 2
#: A pool with more links than this is large, and keeps idle columns for fewer rounds.
LARGE_POOL = 50_000_000
LARGE_POOL_IDLE_ROUNDS = 1
#: Reduced costs that together come to this share of the gap are not worth a column or a turn.
NEGLIGIBLE_SHARE = 0.3
#: For that purpose, no gap counts as wider than this.
NEGLIGIBLE_GAP_CAP = 0.1
#: The estimate of the gap falls by at most this factor in a round.
GAP_ESTIMATE_FALL = 10

# Steering new paths towards room

#: It is done while the estimated gap is at least this.
CROWDING_GAP = 0.003
#: One round in this many does without it, and so proves a bound.
BOUND_EVERY = 3
#: On an average path over empty links the tolls come to this share of the gap, which counts as at
#: most the cap.
TOLL_SHARE = 0.06
TOLL_GAP_CAP = 0.3
#: Before there is a flow, the tolls of all nodes' worth of links come to this share of a weight.
FIRST_TOLLS = 0.1
#: A full link's toll is higher by this many; the rise goes with the fourth power of load over
#: limit, up to the cap.
TOLL_SURCHARGE = 4
TOLL_FULLNESS_CAP = 3
#: The share of their prices that links add to their tolls.
CROWDING_PRICE_SHARE = 0.6
#: The share of a demand that a new path is expected to take.
EXPECTED_SHARE = 0.25
#: A wave has this many arcs to search and about so many sources, to outweigh its setting up.
WAVE_ARCS = 40_000
WAVE_SOURCES = 64
MOST_WAVES = 24

#: With link costs, narrow links may be tolled while overloads pay this share of all prices.
NARROW_OVERLOAD = 0.02

# The penalty: the price of overloading a link by its whole capacity
#
# A commodity whose demand does not bind answers a price at once and in full, and wants the penalty
# low and steady. So each ``_FACTOR`` is raised to the share of the commodities whose demand binds.

FIRST_PENALTY = 0.8
FIRST_PENALTY_FACTOR = 4
#: With link costs, whose unit is a typical link's and not a whole path's.
FIRST_COST_PENALTY = 2.0
#: On top of that where prices are given, as if late in a search.
WARM_PENALTY_FACTOR = 4
#: The penalty stays below this multiple of the first.
HIGHEST_PENALTY_FACTOR = 300
#: With link costs, the highest multiplier counts as at least this share of a path's cost.
LEAST_CEILING = 0.125
#: The penalty is left alone for this many rounds.
STEADY_ROUNDS = 2
#: It aims at reduced costs of this many times the infeasibility.
PENALTY_BALANCE = 2.5
#: It moves by the imbalance to this power, and by at most this factor in a round.
PENALTY_DAMPING = 0.3
PENALTY_STEP = 2

# Equilibration

#: The passes over the commodities in a round; at most 31, the bits of a turn mask.
PASSES = 12
#: Turns in a pass for each priced link; more if a round would not average one for each commodity.
TURNS_PER_LINK = 8
#: For that purpose, at least this many links count as priced.
FEWEST_PRICED_LINKS = 100
#: A commodity with this many turns is worth packing into a working set.
FEWEST_PACKED_TURNS = 2
#: Two columns are level if their costs differ by less than this share of the gap, or the floor.
LEVEL_SHARE = 0.01
LEVEL_FLOOR = 1e-12
#: A round has two lanes if its work is above this, and the pace's for each link.
LANE_WORK = 1e6
#: A link that is not watched is seen only by a commodity that could take this share of its room.
ROOM_SHARE = 0.5
#: How often a round may equilibrate, if links that were not watched get overloaded.
ATTEMPTS = 3
#: A column's cost is expected to move by this many times the last round's largest change of price.
SWING = 2
#: In the first round, by this share of the highest price that was given.
FIRST_SWING = 0.5
#: Shuffling keeps up to this many neighbors together, if that leaves at least so many runs.
LONGEST_RUN = 16
FEWEST_RUNS = 2000

# The incumbent

#: A repair costs a good part of a short round. Unless it may meet the gap, it comes this seldom.
REPAIR_EVERY = 4
#: Where demands must be rerouted it costs more, and waits until the gap would fall by this factor.
STALE_GAP_FACTOR = 5
#: With no flow that near and less time left than this many pricings take, each round multiplies the
#: penalty by this: the flow then soon fits, but stops improving.
FEW_PRICINGS = 15
LANDING_PENALTY = 4
#: No forecast changes the search before this share of a time limit has passed.
EARLY_SHARE = 0.25
#: The share of a time limit that is kept for rounding to whole units or single paths.
DISCRETE_TIME_SHARE = 1 / 3
#: Rerouting gives up after this many searches, or once they have taken as long as so many whole
#: pricing passes. It has this many attempts.
REROUTING_SEARCHES = 100
REROUTING_PASSES = 15
SHEDDING_ATTEMPTS = 2
#: A toll of at most this on a whole path breaks its ties.
REROUTING_TOLL = 1e-6
#: A repair drops paths that carry less than the gap's share of what they could, up to this share.
LARGEST_MIN_SHARE = 1e-4
#: Where every demand is routed, this part of that share holds, since the rest must take the flow.
ROUTED_MIN_SHARE = 0.1
#: Where no flow can be shed, loads aim below the capacities, by what this share of the gap buys.
HEADROOM_GAP_SHARE = 0.3
#: For that purpose, the gap counts as at least this.
HEADROOM_GAP_FLOOR = 1e-6
#: The most headroom, and that before any link has a price, as shares of the capacity.
MOST_HEADROOM = 1e-2
FIRST_HEADROOM = 1e-3

# Column generation on the LP

#: The LP takes in about as many commodities at a time as there are priced links, but no fewer.
SMALLEST_BATCH = 1000
#: It starts with the columns whose reduced cost is within this share of the box's radius.
FIRST_COLUMNS_REACH = 0.1
#: The radius of the box around the prices, for a small problem that has no prices yet.
SMALL_RADIUS = 1024.0
#: The box grows by this factor when it binds and no column would enter.
RADIUS_GROWTH = 4
#: Prices that must range further than this are lost in rounding.
LARGEST_RADIUS = 1e13

# Exact fractions

#: They are tried where floats fail, for up to this many links and commodities in all scenarios.
RATIONAL_SIZE = 2_000
#: They come first in a tiny problem whose largest amount over its smallest, times the same for the
#: costs, is at least this span. In a somewhat larger one, the amounts alone must span more.
TINY_SIZE, TINY_SPAN = 50, 1e7
WIDE_SIZE, WIDE_SPAN = 400, 1e9
#: They are given up after computing this many entries, which takes a few seconds.
RATIONAL_WORK = 2_000_000

# The cheapest flow for a value

#: The value is first proven to this share of the gap, and may then fall back to the second.
FIRST_VALUE_GAP = 0.3
LAST_VALUE_GAP = 0.99
#: A unit of value is first worth this many times what it costs on average in the first flow.
FIRST_WORTH = 4
WORTH_GROWTH = 4
WORTH_ATTEMPTS = 24
#: The cost is aimed this far within its gap, since it is not known beforehand.
COST_GAP_SHARE = 0.8

# Max-min fairness

#: Levels are found exactly for up to this many commodities, on up to this many links.
EXACT_FAIR_COMMODITIES = 50_000
EXACT_FAIR_LINKS = 5_000
#: And only while the LP and its pricing have done less work than this: about a minute's.
EXACT_FAIR_WORK = 6e9
#: Under a time limit, for this share of it instead.
EXACT_FAIR_TIME = 0.5
#: The LP starts with the paths that carry this share of their commodity's flow.
LEAST_GUIDING_SHARE = 0.1
#: The LP takes in this many commodities at a time.
LEVEL_BATCH = 100
#: The steps that only lead the LP to good paths, and their gap.
LEADING_STEPS = 3
LEADING_GAP = 3e-2
#: The most steps that stand in for levels, the least factor between their shares, and their gap.
FAIR_STEPS = 12
LEAST_STEP = 1.03
STEP_GAP = 1e-3
#: A step that is stopped counts only if everyone keeps this much of what they had.
LEAST_KEPT = 0.99
#: A step makes do with the gap that it has after this many rounds.
STEP_ROUNDS = 30
#: Under a time limit, a step is expected to take this many times as long as the last.
STEP_TIME_MARGIN = 1.5
#: A commodity stops rising in the step in which a further unit would pay this share of its worth.
BLOCKED_PRICE = 0.5
#: What the certificate takes for a level, for each arc of a pricing pass.
PROOF_SECONDS_PER_ARC = 3e-8
#: That forecast takes at most this share of the time that is left.
MOST_PROOF_SHARE = 0.25

# Plans

#: As ``SMALL``. A plan from the LP is exact, and has no traces of upgrades.
SMALL_PLAN = 60_000
#: Up to this size, the LP gets this much work after the rounds, in a box of this radius at first.
EXACT_PLAN = 400_000
EXACT_PLAN_WORK = 5e8
EXACT_RADIUS = 0.05
#: The price of overloading a link by its whole size, as a share of what its upgrade costs.
PLAN_PENALTY = 1.0
PLAN_PENALTY_RANGE = (0.02, 100)
#: A link counts as at least this share of the mean load in size.
LEAST_SIZE = 0.1
#: As their namesakes above. In a plan, few commodities have most of the reduced costs.
PLAN_BALANCE = 0.7
PLAN_DAMPING = 0.12
PLAN_NEGLIGIBLE_SHARE = 5.0
PLAN_TURNS_PER_LINK = 6
PLAN_PASSES = 24
PLAN_DRIFT = 0.6
PLAN_HEADROOM_SHARE = 0.05
#: Columns count as level at this many times the usual difference.
PLAN_LEVEL_FACTOR = 10
#: The negligible share is halved whenever the gap has not fallen to this share in so many rounds.
STALL_FALL = 0.9
STALL_ROUNDS = 5
#: An upgrade is a trace, which rerouting may spare, below this share of its link's size.
TRACE = 0.01
#: If that fails, it is tried for those alone that earn less than this share of their cost.
TRACE_EARNINGS = 0.999
#: With modules: the least gap of the plan in any amount, and the share of a time limit after it.
FRACTIONAL_GAP = 1e-3
MODULE_TIME_SHARE = 0.6
#: The gap to which the lack of a trial plan is found.
TRIAL_GAP = 0.05
#: Where some upgrades come in any amount, a trial pays this many times as much for the others.
MODULE_SURCHARGE = 1000
#: A dive rounds up this share of the broken modules at a time.
DIVE_SHARE = 0.25
#: Up to so many modules are taken out of the best plan, and costs raised by up to this factor.
MOST_REDONE = 4
REDO_SURCHARGE = 1.5
#: A trial adds this many cuts, or two for each scenario.
CUTS_PER_TRIAL = 20
#: The nodes that HiGHS may take for one trial plan.
MASTER_NODES = 500
#: Unless the problem is small, a trial has at most this many rounds.
TRIAL_ROUNDS = 30
#: Without a time limit, the search for modules ends after this much work: about a minute's.
MODULE_WORK = 5e9
#: What counts for a simplex iteration of the MIP, for a trial, and for each column in its rounds.
WORK_PER_MIP_ITERATION = 40_000
WORK_PER_TRIAL = 6e6
WORK_PER_TRIAL_COLUMN = 40

# Shortening routes

#: A link counts as full with less than this share of its capacity left.
FULL_ROOM = 1e-4
#: A path is not split for less than this share of its flow.
LEAST_SPLIT = 0.01

# Threads

#: The least work that is worth waking a thread for.
SMALLEST_PIECE = 50_000
#: The most work in a piece, so that a thread comes back soon when it is time to stop.
LARGEST_PIECE = 4_000_000
#: There are no more pieces than this, unless they would be larger.
PIECES = 8
#: Writing a new path counts as this many arcs of a search.
ARCS_PER_PATH = 8
#: Copying this many links counts as one arc.
COPIES_PER_ARC = 32
#: A thread that waits looks this often, about 10 ms in all, before it goes to sleep.
POLLS = 20_000_000
