// Builds the contents of the details panel beside the map: an overview, or the details of the link,
// class or commodity that the reader picked. `pick` holds the actions that main.js defines.
// The functions return arrays of elements, in which falsy entries are skipped.

const LISTED_USERS = 100;
const LISTED_LINKS = 10;
const LISTED_COMMODITIES = 4;

const listEntry = (label, number) =>
  html("li", {}, label, html("span", { class: "number" }, number));

const className = ({ name }) => name || "No class";

const runsBetween = (link, tail, head) => link.tail === tail && link.head === head;

// Returns [commodity, flow] pairs for the commodities with the most flow on a link.
const mainUsers = (link, maxCount) =>
  [...link.users].sort(([, a], [, b]) => b - a).slice(0, maxCount);

function linkEntry(link, number, pick) {
  return listEntry(
    [link.rank > 0 && rankBadge(link.rank), nameButton(link.name, () => pick.links([link]))],
    number,
  );
}

function commodityEntry(commodity, number, pick) {
  return listEntry(
    nameButton(commodity.name, () => pick.commodity(commodity)),
    number,
  );
}

function userEntries(link, maxCount, pick) {
  return mainUsers(link, maxCount).map(([user, flow]) =>
    commodityEntry(user, formatNumber(flow), pick),
  );
}

function titledList(title, entries) {
  return entries.length ? [html("h4", {}, title), html("ul", {}, entries)] : [];
}

// `facts` maps labels to texts. A fact whose text is falsy is left out.
function panelHeader(title, facts, pick) {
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

// Lists the first highlighted links or, if there are none, the fullest links.
function notableLinks(network, pick) {
  const { heading, figures, names } = network.marks;
  const marks = figures.flatMap((figure, index) => {
    const links = network.marked.filter(({ rank }) => rank === index + 1);
    if (!links.length) return [];
    if (!names.length) return [linkEntry(links[0], figure, pick)];
    const button = nameButton(names[index], () => pick.links(links));
    return [listEntry([rankBadge(index + 1), button], figure)];
  });
  if (marks.length) return titledList(heading, marks);
  const fullest = network.links
    .filter(({ utilisation }) => utilisation > 0)
    .sort((a, b) => b.utilisation - a.utilisation)
    .slice(0, LISTED_LINKS);
  const entries = fullest.map((link) => linkEntry(link, formatShare(link.utilisation), pick));
  return [
    ...titledList("Fullest links in this routing", entries),
    entries.length > 0 && network.unforced && remark(network.unforced),
  ];
}

function notableCommodities(network, pick) {
  // If all commodities get the same share of their demand, there are no worst-served ones to list.
  if (network.equalShares) {
    const [first] = network.marked;
    const entries = first ? userEntries(first, LISTED_COMMODITIES, pick) : [];
    return titledList("Main users of the top bottleneck", entries);
  }
  const served = ({ flow, demand }) =>
    formatNumber(flow) + (demand < Infinity ? ` of ${formatNumber(demand)}` : "");
  const entries = network.commodities
    .filter(({ rank }) => rank && rank <= LISTED_COMMODITIES)
    .sort((a, b) => a.rank - b.rank)
    .map((commodity) => commodityEntry(commodity, served(commodity), pick));
  return [
    ...titledList("Worst-served commodities and their flow", entries),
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
    Load: link.load >= 0 && formatNumber(link.load),
    Capacity: formatNumber(link.capacity),
    Used: link.utilisation >= 0 && formatShare(link.utilisation),
    Rank: link.rank && formatNumber(link.rank),
  };
  for (const [name, fact] of Object.entries(link.facts)) {
    facts[name] = typeof fact === "number" ? formatNumber(fact) : fact;
  }
  if (!network.hasPaths) return panelHeader(link.name, facts, pick);
  const unlistedLoad = link.load - sum(mainUsers(link, LISTED_USERS).map(([, flow]) => flow));
  const parallel = network.links.filter(
    (other) =>
      other !== link &&
      (runsBetween(other, link.tail, link.head) || runsBetween(other, link.head, link.tail)),
  );
  return [
    ...panelHeader(link.name, facts, pick),
    ...titledList("Who uses it, and how much", userEntries(link, LISTED_USERS, pick)),
    !link.load && remark("Nothing uses this link."),
    unlistedLoad > 1e-6 * link.load &&
      remark(`${formatShare(unlistedLoad / link.load)} of the load is on paths not listed here.`),
    ...titledList(
      "Load on other links between these nodes",
      parallel.map((other) => linkEntry(other, formatNumber(other.load), pick)),
    ),
  ];
}

function classDetails(trafficClass, pick) {
  const { demand, flow, flows } = trafficClass;
  const facts = {
    Demand: formatNumber(demand),
    Flow: formatNumber(flow),
    Served: demand > 0 && demand < Infinity && formatShare(flow / demand),
  };
  const busiest = [...flows].sort(([, a], [, b]) => b - a).slice(0, LISTED_USERS);
  return [
    ...panelHeader(className(trafficClass), facts, pick),
    remark("The map and the table of commodities now show this class's traffic."),
    ...titledList(
      "Its flow on each link",
      busiest.map(([link, flow]) => linkEntry(link, formatNumber(flow), pick)),
    ),
  ];
}

function commodityDetails(commodity, pick) {
  const facts = {
    Commodity: commodity.id,
    Class: commodity.class,
    Demand: formatNumber(commodity.demand),
    Flow: formatNumber(commodity.flow),
    Served: commodity.served >= 0 && formatShare(commodity.served),
    Weight: commodity.weight !== 1 && formatNumber(commodity.weight),
    "Hop limit": commodity.maxHops && formatNumber(commodity.maxHops),
  };
  const { paths, pathCount } = commodity;
  const pathButton = (path) => {
    const names = pathNodes(path).map((node) => node.name);
    if (names.length > 9) names.splice(4, names.length - 8, `(${names.length - 8} more)`);
    return nameButton(names.join(" → "), () => pick.commodity(commodity, [path]));
  };
  const priced = [...new Set(paths.flatMap((path) => path.links))].filter((link) => link.rank);
  return [
    ...panelHeader(commodity.name, facts, pick),
    remark(
      `On the map it runs from ${commodity.source ? "the" : "each"} circle to the square.`,
      !commodity.flow && " It gets no flow, so it has no path.",
    ),
    ...titledList(
      `Flow on ${counted(paths.length, "path")}`,
      paths.map((path) => listEntry(pathButton(path), formatNumber(path.flow))),
    ),
    pathCount > paths.length &&
      remark(`${counted(pathCount - paths.length, "smaller path")} left out.`),
    ...titledList(
      "Bottlenecks on its paths and their prices",
      priced
        .sort((a, b) => a.rank - b.rank)
        .map((link) => linkEntry(link, formatNumber(link.price), pick)),
    ),
  ];
}
