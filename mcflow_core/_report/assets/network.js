// Turns the JSON embedded in the page into node, link and commodity objects that refer to each
// other. map_data.py and result_data.py write that JSON, with null for infinity and NaN.
//
// A `rank` counts from 1 among the highlighted links, or among the commodities that get less than
// their demand. It is 0 for all other links and commodities.

// Converts a table from one array for each column to one object for each row.
function toRecords(columns = {}) {
  const names = Object.keys(columns);
  return (columns[names[0]] ?? []).map((_, row) =>
    Object.fromEntries(names.map((name) => [name, columns[name][row]])),
  );
}

// A commodity without a rank is served in full, so any difference would be rounding error.
function unservedDemand({ demand, flow, rank }) {
  if (demand === null) return NaN;
  return rank ? demand - flow : 0;
}

function readNetwork(data) {
  const nodes = toRecords(data.nodes);
  const links = toRecords(data.links).map((link, position) => ({
    ...link,
    facts: Object.fromEntries(
      Object.entries(data.facts).map(([name, column]) => [name, column[position]]),
    ),
    tail: nodes[link.tail],
    head: nodes[link.head],
    name: `${nodes[link.tail].name} ${data.directed ? "→" : "–"} ${nodes[link.head].name}`,
    capacity: link.capacity ?? Infinity,
    price: data.facts.Price?.[position] ?? 0,
    cost: data.facts.Cost?.[position] ?? NaN,
    load: link.load ?? NaN,
    utilisation: link.utilisation ?? NaN,
    // Maps each commodity on this page that uses the link to its flow on the link.
    users: new Map(),
  }));
  const commodities = toRecords(data.commodities).map((commodity) => ({
    ...commodity,
    // The source is undefined if any supplier of the commodity's class may serve it.
    source: nodes[commodity.source],
    target: nodes[commodity.target],
    name:
      (commodity.class ? `${commodity.class}: ` : "") +
      `${nodes[commodity.source]?.name ?? "any supplier"} → ${nodes[commodity.target].name}`,
    demand: commodity.demand ?? Infinity,
    served: commodity.demand ? commodity.flow / commodity.demand : NaN,
    unserved: unservedDemand(commodity),
    paths: [],
  }));
  for (const path of toRecords(data.paths)) {
    const commodity = commodities[path.commodity];
    const route = path.links.map((position) => links[position]);
    commodity.paths.push({ flow: path.flow, start: nodes[path.start], links: route });
    for (const { users } of route) users.set(commodity, (users.get(commodity) ?? 0) + path.flow);
  }
  const marked = links.filter((link) => link.rank).sort((a, b) => a.rank - b.rank);
  const classes = toRecords(data.classes).map((record) => ({
    ...record,
    demand: record.demand ?? Infinity,
    flows: new Map(record.links.map((position, index) => [links[position], record.flows[index]])),
  }));
  // Only the page of a solve has commodities and their paths.
  return { ...data, nodes, links, commodities, classes, marked, hasPaths: "paths" in data };
}

// Returns a commodity's source or, if it has none, the suppliers at which its paths start.
const sourceNodes = ({ source, paths }) => (source ? [source] : paths.map(({ start }) => start));

// Returns the nodes along a path. An undirected link may be crossed from head to tail.
function pathNodes(path) {
  const nodes = [path.start];
  for (const link of path.links) nodes.push(link.tail === nodes.at(-1) ? link.head : link.tail);
  return nodes;
}
