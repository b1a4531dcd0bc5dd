// Builds the page, and keeps the map and the panel on the same pick.

const network = readNetwork(JSON.parse(byId("data").textContent));
const details = byId("details");
document.documentElement.style.setProperty("--mark", network.marks.color);

function fillPanel(content, { isOverview = false } = {}) {
  details.replaceChildren(...content.filter(Boolean));
  details.classList.toggle("overview", isOverview);
  details.scrollTop = 0;
}

// After a pick in a table or in the panel, the reader's eye and keyboard go to the answer.
function goToMap() {
  document.querySelector(".explorer").scrollIntoView({ block: "nearest" });
  details.focus({ preventScroll: true });
}

// One class, or without it all.
function showOnly(shown) {
  classChoice.value = network.classes.indexOf(shown);
  filterCommodities(shown && ((commodity) => commodity.class === shown.name));
}

const pick = {
  nothing() {
    showOnly();
    map.show({}, { reveal: false });
    fillPanel(overview(network, pick), { isOverview: true });
  },
  links(links, { onMap = false } = {}) {
    map.show({ links }, { reveal: !onMap });
    fillPanel(linkDetails(network, links[0], pick));
    if (!onMap) goToMap();
  },
  class(shown) {
    showOnly(shown);
    map.show({ flows: shown.flows }, { reveal: false });
    fillPanel(classDetails(shown, pick));
  },
  commodity(commodity, paths = commodity.paths) {
    const flows = new Map();
    for (const path of paths) {
      for (const link of path.links) flows.set(link, (flows.get(link) ?? 0) + path.flow);
    }
    map.show({ commodity, flows }, { reveal: true });
    // Lighting one of its paths leaves the commodity's panel as it is.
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
for (const table of document.querySelectorAll(".listing")) enliven(table, network, pick);
const classChoice = addClassChoice(network, pick);
const filterCommodities = network.hasPaths ? addCommodityTable(network, pick) : () => {};
if (network.hasPaths) {
  addLinkTable(network, pick);
  addComparison(network);
  addConvergence(network);
}
pick.nothing();
