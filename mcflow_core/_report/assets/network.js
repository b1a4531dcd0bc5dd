// Turns the page's columns of data into nodes, links and commodities that refer to each other.

function records(columns = {}) {
  const names = Object.keys(columns);
  return (columns[names[0]] ?? []).map((_, row) =>
    Object.fromEntries(names.map((name) => [name, columns[name][row]])),
  );
}

// What a commodity without a rank misses is only rounding.
function unserved({ demand, flow, rank }) {
  if (demand === null) return NaN;
  return rank ? demand - flow : 0;
}

function readNetwork(data) {
  const nodes = records(data.nodes);
  const links = records(data.links).map((link, position) => ({
    ...link,
    facts: Object.fromEntries(Object.entries(data.facts).map(([name, all]) => [name, all[position]])),
    tail: nodes[link.tail],
    head: nodes[link.head],
    name: `${nodes[link.tail].name} ${data.directed ? "→" : "–"} ${nodes[link.head].name}`,
    capacity: link.capacity ?? Infinity,
    price: data.facts.Price?.[position] ?? 0,
    cost: data.facts.Cost?.[position] ?? NaN,
    load: link.load ?? NaN,
    utilisation: link.utilisation ?? NaN,
    // Each commodity on this page that uses the link, with its flow there.
    users: new Map(),
  }));
  const commodities = records(data.commodities).map((commodity) => ({
    ...commodity,
    // Undefined where any supplier of its class may serve it.
    source: nodes[commodity.source],
    target: nodes[commodity.target],
    name:
      (commodity.class && `${commodity.class}: `) +
      `${nodes[commodity.source]?.name ?? "any supplier"} → ${nodes[commodity.target].name}`,
    demand: commodity.demand ?? Infinity,
    served: commodity.demand ? commodity.flow / commodity.demand : NaN,
    unserved: unserved(commodity),
    paths: [],
  }));
  for (const path of records(data.paths)) {
    const commodity = commodities[path.commodity];
    const route = path.links.map((position) => links[position]);
    commodity.paths.push({ flow: path.flow, start: nodes[path.start], links: route });
    for (const { users } of route) users.set(commodity, (users.get(commodity) ?? 0) + path.flow);
  }
  const marked = links.filter((link) => link.rank).sort((a, b) => a.rank - b.rank);
  const classes = records(data.classes).map((one) => ({
    ...one,
    demand: one.demand ?? Infinity,
    flows: new Map(one.links.map((position, at) => [links[position], one.flows[at]])),
  }));
  // Only the page of a solve has commodities and their paths.
  return { ...data, nodes, links, commodities, classes, marked, hasPaths: "paths" in data };
}

const origins = ({ source, paths }) => (source ? [source] : paths.map(({ start }) => start));

// The nodes along a path. An undirected link may be crossed from head to tail.
function stops(path) {
  const nodes = [path.start];
  for (const link of path.links) nodes.push(link.tail === nodes.at(-1) ? link.head : link.tail);
  return nodes;
}
