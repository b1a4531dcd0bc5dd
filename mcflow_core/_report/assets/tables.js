// Builds the sortable, searchable tables of links and commodities, and adds searching and picking
// to the tables that are already in the HTML. `pick` holds the actions that main.js defines.
//
// A finding is a row with a rank: a bottleneck, or a commodity that gets less than its demand. A
// table starts with only its findings, and a checkbox adds the other rows.

const FIRST_ROWS = 15;
const MORE_ROWS = 100;
const NAME_ORDER = new Intl.Collator("en", { numeric: true });

const textColumn = (title, key, cell = (row) => row[key]) => ({ title, key, cell });
const numberColumn = (title, key) => ({
  title,
  key,
  numeric: true,
  cell: (row) => formatNumber(row[key]),
});
const shareColumn = (title, key) => ({
  ...numberColumn(title, key),
  cell: (row) => [formatShare(row[key]), meter(row[key] || 0)],
});
const RANK_COLUMN = {
  ...numberColumn("Rank", "rank"),
  cell: (row) => formatNumber(row.rank || NaN),
};

// Returns a comparator for a column. `sign` is 1 for ascending order and -1 for descending. Rows
// that have no figure in the column come last either way.
function rowOrder({ key, numeric }, sign) {
  if (!numeric) return (a, b) => sign * NAME_ORDER.compare(a[key], b[key]);
  const lacksFigure = (row) => Number.isNaN(row[key]) || (key === "rank" && !row.rank);
  return (a, b) => lacksFigure(a) - lacksFigure(b) || sign * (a[key] - b[key]) || 0;
}

// Adds a table to a section. If there are no findings it lists all rows, with the title, remark and
// sort key of `fallback`. `totals` counts the rows of the whole result, which the page may not
// hold. Returns a function that filters the rows by a predicate, or removes the filter if given
// none.
function addTable(section, { rows, columns, noun, totals, fallback, onPick }) {
  const findings = rows.filter((row) => row.rank);
  const state = { column: RANK_COLUMN, sign: 1, limit: FIRST_ROWS };
  if (findings.length) {
    columns.unshift(RANK_COLUMN);
  } else {
    Object.assign(state, { column: columns.find(({ key }) => key === fallback.key), sign: -1 });
    section.querySelector("h2").textContent = fallback.title;
    section.querySelector("p").textContent = fallback.remark;
  }
  const restart = () => {
    state.limit = FIRST_ROWS;
    render();
  };
  const search = html("input", {
    type: "search",
    placeholder: `Search ${noun}`,
    "aria-label": `Search ${noun}`,
    oninput: restart,
  });
  const includeAll = html("input", { type: "checkbox", onchange: restart });
  includeAll.checked = !findings.length;
  const body = html("tbody");
  const status = html("span", { role: "status" });
  const more = html("button", { class: "more screen-only" }, "Show more");
  more.onclick = () => {
    state.limit += MORE_ROWS;
    render();
  };
  const alignment = (column) => ({ class: column.numeric ? "number" : "" });
  const headers = columns.map((column) => {
    const onclick = () => {
      const largestFirst = column.numeric && column !== RANK_COLUMN;
      if (column === state.column) state.sign = -state.sign;
      else state.sign = largestFirst ? -1 : 1;
      state.column = column;
      render();
    };
    return html(
      "th",
      { scope: "col", ...alignment(column) },
      html("button", { class: "plain", onclick }, column.title),
    );
  });

  function render() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const candidates = includeAll.checked ? rows : findings;
    const matches = candidates
      .filter(state.test ?? (() => true))
      .filter((row) => words.every((word) => `${row.name} ${row.id}`.toLowerCase().includes(word)));
    const shown = matches.sort(rowOrder(state.column, state.sign)).slice(0, state.limit);
    const cells = (row) => columns.map((column) => html("td", alignment(column), column.cell(row)));
    body.replaceChildren(
      ...shown.map((row) => html("tr", { onclick: () => onPick(row) }, cells(row))),
    );
    columns.forEach((column, position) => {
      const direction = state.sign > 0 ? "ascending" : "descending";
      headers[position].setAttribute("aria-sort", column === state.column ? direction : "none");
    });
    const omitted = (includeAll.checked ? totals.all : totals.ranked) - candidates.length;
    status.textContent =
      `Showing ${formatNumber(shown.length)} of ${formatNumber(matches.length)}` +
      (words.length ? " that match. " : ". ") +
      (omitted ? `The result has ${formatNumber(omitted)} more, which this page leaves out. ` : "");
    more.hidden = shown.length === matches.length;
  }

  const setFilter = (test) => {
    if (!test && !state.test) return;
    state.test = test;
    restart();
  };
  if (!rows.length) return setFilter;
  section.append(
    html(
      "div",
      { class: "controls screen-only" },
      search,
      findings.length ? html("label", {}, includeAll, ` Include other ${noun}`) : "",
    ),
    html(
      "div",
      { class: "scroller" },
      html("table", {}, html("thead", {}, html("tr", {}, headers)), body),
    ),
    remark(status, more),
  );
  render();
  return setFilter;
}

// Makes the rows of a table that page.py wrote pick their links on the map. A long table also gets
// a search box, and shows only its first rows until the reader asks for more.
function makeInteractive(table, network, pick) {
  const rows = [...table.tBodies[0].rows];
  for (const row of rows.filter(({ dataset }) => dataset.links)) {
    const links = row.dataset.links.split(" ").map((position) => network.links[position]);
    row.tabIndex = 0;
    row.onclick = () => pick.links(links);
    row.onkeydown = ({ key }) => key === "Enter" && pick.links(links);
  }
  if (rows.length <= FIRST_ROWS) return;
  let limit = FIRST_ROWS;
  const search = html("input", { type: "search", placeholder: "Search", "aria-label": "Search" });
  const status = html("span", { role: "status" });
  const more = html("button", { class: "more screen-only" }, "Show more");
  const render = () => {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    for (const row of rows) {
      const text = [...row.cells].map((cell) => cell.textContent.toLowerCase()).join(" ");
      row.hidden = !words.every((word) => text.includes(word));
    }
    const matches = rows.filter((row) => !row.hidden);
    matches.forEach((row, index) => row.classList.toggle("further", index >= limit));
    const shownCount = Math.min(limit, matches.length);
    status.textContent = `Showing ${formatNumber(shownCount)} of ${formatNumber(matches.length)}. `;
    more.hidden = limit >= matches.length;
  };
  search.oninput = render;
  more.onclick = () => {
    limit += MORE_ROWS;
    render();
  };
  status.classList.toggle("screen-only", table.classList.contains("whole"));
  table.parentElement.before(html("div", { class: "controls screen-only" }, search));
  table.parentElement.after(remark(status, more));
  render();
}

// Returns the drop-down list of traffic classes. It is put on the page only if there are classes.
function addClassChoice(network, pick) {
  const { classes } = network;
  const choice = html(
    "select",
    { onchange: () => (choice.value < 0 ? pick.nothing() : pick.class(classes[choice.value])) },
    html("option", { value: -1 }, "All classes"),
    classes.map((trafficClass, value) => html("option", { value }, className(trafficClass))),
  );
  if (!classes.length) return choice;
  const omitted = network.totals.classes - classes.length;
  byId("class-choice").append(
    html("label", {}, "Show ", choice),
    omitted ? remark(`${counted(omitted, "smaller class", "smaller classes")} left out.`) : "",
  );
  return choice;
}

// The name is a button so that the keyboard can reach it. Its click bubbles up to the row's
// handler.
const nameColumn = (title) => textColumn(title, "name", (row) => nameButton(row.name));

function addLinkTable(network, pick) {
  addTable(byId("links"), {
    rows: network.links,
    columns: [
      nameColumn("Link"),
      numberColumn("Price", "price"),
      numberColumn("Load", "load"),
      numberColumn("Capacity", "capacity"),
      shareColumn("Used", "utilisation"),
      ...(network.facts.Cost ? [numberColumn("Cost", "cost")] : []),
      textColumn("Id", "id"),
    ],
    noun: "links",
    totals: network.totals.links,
    fallback: {
      title: "Links",
      remark: `No link was found to be a bottleneck. ${network.unforced}`,
      key: "utilisation",
    },
    onPick: (link) => pick.links([link]),
  });
}

function addCommodityTable(network, pick) {
  const weighted = network.commodities.some(({ weight }) => weight !== 1);
  return addTable(byId("commodities"), {
    rows: network.commodities,
    columns: [
      nameColumn("Commodity"),
      numberColumn("Unserved", "unserved"),
      numberColumn("Flow", "flow"),
      numberColumn("Demand", "demand"),
      shareColumn("Served", "served"),
      ...(weighted ? [numberColumn("Weight", "weight")] : []),
      textColumn("Id", "id"),
    ],
    noun: "commodities",
    totals: network.totals.commodities,
    fallback: {
      title: "Commodities",
      remark: "No commodity has unserved demand.",
      key: "flow",
    },
    onPick: pick.commodity,
  });
}
