// The entry point of a report page's scripts. It builds the interactive parts, and keeps the map
// and the details panel beside it showing the same thing: whatever the reader has picked.

const network = readNetwork(JSON.parse(byId("data").textContent));
const details = byId("details");
document.documentElement.style.setProperty("--mark", network.marks.color);

function fillPanel(content, { isOverview = false } = {}) {
  details.replaceChildren(...content.filter(Boolean));
  details.classList.toggle("overview", isOverview);
  details.scrollTop = 0;
}

// After a pick in a table or in the panel, scroll to the map and move the keyboard focus there.
function goToMap() {
  document.querySelector(".explorer").scrollIntoView({ block: "nearest" });
  details.focus({ preventScroll: true });
}

// Restricts the table of commodities to one class of traffic. Without an argument it shows all.
function filterByClass(trafficClass) {
  classChoice.value = network.classes.indexOf(trafficClass);
  filterCommodities(trafficClass && ((commodity) => commodity.class === trafficClass.name));
}

// The actions that pick something. The other scripts receive this object and call them on clicks.
const pick = {
  nothing() {
    filterByClass();
    map.show({}, { reveal: false });
    fillPanel(overview(network, pick), { isOverview: true });
  },
  links(links, { onMap = false } = {}) {
    map.show({ links }, { reveal: !onMap });
    fillPanel(linkDetails(network, links[0], pick));
    if (!onMap) goToMap();
  },
  class(trafficClass) {
    filterByClass(trafficClass);
    map.show({ flows: trafficClass.flows }, { reveal: false });
    fillPanel(classDetails(trafficClass, pick));
  },
  commodity(commodity, paths = commodity.paths) {
    const flows = new Map();
    for (const path of paths) {
      for (const link of path.links) flows.set(link, (flows.get(link) ?? 0) + path.flow);
    }
    map.show({ commodity, flows }, { reveal: true });
    // If only one of the commodity's paths was picked, its panel is already open.
    if (paths !== commodity.paths) return;
    fillPanel(commodityDetails(commodity, pick));
    goToMap();
  },
};

const map = new NetworkMap(network, (link) =>
  link ? pick.links([link], { onMap: true }) : pick.nothing(),
);
document.onkeydown = (event) => {
  if (event.key === "Escape") pick.nothing();
};
for (const table of document.querySelectorAll(".listing")) makeInteractive(table, network, pick);
const classChoice = addClassChoice(network, pick);
const filterCommodities = network.hasPaths ? addCommodityTable(network, pick) : () => {};
if (network.hasPaths) {
  addLinkTable(network, pick);
  addComparison(network);
  addConvergence(network);
}
pick.nothing();
