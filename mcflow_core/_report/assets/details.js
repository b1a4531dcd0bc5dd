// The panel beside the map. `pick` has the page's actions: links, commodity, class and nothing.

const LISTED_USERS = 100;
const LISTED_LINKS = 10;
const LISTED_COMMODITIES = 4;

const entry = (label, number) => html("li", {}, label, html("span", { class: "number" }, number));

const className = ({ name }) => name || "No class";

const joins = (link, tail, head) => link.tail === tail && link.head === head;

const mainUsers = (link, most) => [...link.users].sort(([, a], [, b]) => b - a).slice(0, most);

function linkEntry(link, number, pick) {
  return entry(
    [link.rank > 0 && rankBadge(link.rank), nameButton(link.name, () => pick.links([link]))],
    number,
  );
}

function commodityEntry(commodity, number, pick) {
  return entry(
    nameButton(commodity.name, () => pick.commodity(commodity)),
    number,
  );
}

function userEntries(link, most, pick) {
  return mainUsers(link, most).map(([user, flow]) => commodityEntry(user, amount(flow), pick));
}

function listing(title, entries) {
  return entries.length ? [html("h4", {}, title), html("ul", {}, entries)] : [];
}

function heading(title, facts, pick) {
  const shown = Object.entries(facts).filter(([, text]) => text);
  return [
    html("button", { class: "close screen-only", onclick: pick.nothing }, "Close"),
    html("h3", {}, title),
    html(
      "dl",
      {},
      shown.flatMap(([name, text]) => [html("dt", {}, name), html("dd", {}, text)]),
    ),
  ];
}

function notableLinks(network, pick) {
  const { heading, figures } = network.marks;
  const marks = figures.flatMap((figure, at) => {
    const link = network.marked.find(({ rank }) => rank === at + 1);
    return link ? [linkEntry(link, figure, pick)] : [];
  });
  if (marks.length) return listing(heading, marks);
  const fullest = network.links
    .filter(({ utilisation }) => utilisation > 0)
    .sort((a, b) => b.utilisation - a.utilisation)
    .slice(0, LISTED_LINKS);
  const entries = fullest.map((link) => linkEntry(link, percent(link.utilisation), pick));
  return [
    ...listing("Fullest links in this routing", entries),
    entries.length > 0 && network.unforced && remark(network.unforced),
  ];
}

function notableCommodities(network, pick) {
  // Where all get one share, none is served worse than the rest.
  if (network.equalShares) {
    const [first] = network.marked;
    const entries = first ? userEntries(first, LISTED_COMMODITIES, pick) : [];
    return listing("Main users of the first bottleneck", entries);
  }
  const served = ({ flow, demand }) =>
    amount(flow) + (demand < Infinity ? ` of ${amount(demand)}` : "");
  const entries = network.commodities
    .filter(({ rank }) => rank && rank <= LISTED_COMMODITIES)
    .sort((a, b) => a.rank - b.rank)
    .map((commodity) => commodityEntry(commodity, served(commodity), pick));
  return [
    ...listing("Worst served, with their flow", entries),
    entries.length > 0 && network.choice && remark(network.choice),
  ];
}

function overview(network, pick) {
  return [
    html("h3", {}, "Where to look"),
    remark(
      network.hasPaths
        ? "Pick a link to see who uses it, or a commodity to see its paths."
        : "Pick a link here, on the map or in a table.",
    ),
    ...notableLinks(network, pick),
    ...notableCommodities(network, pick),
  ];
}

function linkDetails(network, link, pick) {
  const facts = {
    Link: link.id,
    Load: link.load >= 0 && amount(link.load),
    Capacity: amount(link.capacity),
    Used: link.utilisation >= 0 && percent(link.utilisation),
    Rank: link.rank && amount(link.rank),
  };
  for (const [name, fact] of Object.entries(link.facts)) {
    facts[name] = typeof fact === "number" ? amount(fact) : fact;
  }
  if (!network.hasPaths) return heading(link.name, facts, pick);
  const rest = link.load - sum(mainUsers(link, LISTED_USERS).map(([, flow]) => flow));
  const beside = network.links.filter(
    (other) =>
      other !== link && (joins(other, link.tail, link.head) || joins(other, link.head, link.tail)),
  );
  return [
    ...heading(link.name, facts, pick),
    ...listing("Who uses it, and how much", userEntries(link, LISTED_USERS, pick)),
    !link.load && remark("Nothing uses this link."),
    rest > 1e-6 * link.load &&
      remark(`${percent(rest / link.load)} of the load is on paths not listed here.`),
    ...listing(
      "Load on other links between these nodes",
      beside.map((other) => linkEntry(other, amount(other.load), pick)),
    ),
  ];
}

function classDetails(shown, pick) {
  const facts = {
    Demand: amount(shown.demand),
    Flow: amount(shown.flow),
    Served: shown.demand > 0 && shown.demand < Infinity && percent(shown.flow / shown.demand),
  };
  const busiest = [...shown.flows].sort(([, a], [, b]) => b - a).slice(0, LISTED_USERS);
  return [
    ...heading(className(shown), facts, pick),
    remark("The map lights its links, and the table of commodities shows only its own."),
    ...listing(
      "Its flow on each link",
      busiest.map(([link, flow]) => linkEntry(link, amount(flow), pick)),
    ),
  ];
}

function commodityDetails(commodity, pick) {
  const facts = {
    Commodity: commodity.id,
    Class: commodity.class,
    Demand: amount(commodity.demand),
    Flow: amount(commodity.flow),
    Served: commodity.served >= 0 && percent(commodity.served),
    Weight: commodity.weight !== 1 && amount(commodity.weight),
    "Hop limit": commodity.maxHops && amount(commodity.maxHops),
  };
  const { paths, pathCount } = commodity;
  const route = (path) => {
    const names = stops(path).map((node) => node.name);
    if (names.length > 9) names.splice(4, names.length - 8, `(${names.length - 8} more)`);
    return nameButton(names.join(" → "), () => pick.commodity(commodity, [path]));
  };
  const priced = [...new Set(paths.flatMap((path) => path.links))].filter((link) => link.rank);
  return [
    ...heading(commodity.name, facts, pick),
    remark(
      `On the map it runs from ${commodity.source ? "the" : "each"} circle to the square.`,
      !commodity.flow && " It gets no flow, so it has no path.",
    ),
    ...listing(
      `Flow on ${counted(paths.length, "path")}`,
      paths.map((path) => entry(route(path), amount(path.flow))),
    ),
    pathCount > paths.length &&
      remark(`${counted(pathCount - paths.length, "smaller path")} left out.`),
    ...listing(
      "Bottlenecks on the way, with their price",
      priced
        .sort((a, b) => a.rank - b.rank)
        .map((link) => linkEntry(link, amount(link.price), pick)),
    ),
  ];
}
