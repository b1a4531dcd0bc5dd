// Sortable, searchable tables. A row with a rank is a finding; a checkbox adds the others.

const FIRST_ROWS = 15;
const MORE_ROWS = 100;
const NAME_ORDER = new Intl.Collator("en", { numeric: true });

const textColumn = (title, key, cell = (row) => row[key]) => ({ title, key, cell });
const numberColumn = (title, key) => ({
  title,
  key,
  numeric: true,
  cell: (row) => amount(row[key]),
});
const shareColumn = (title, key) => ({
  ...numberColumn(title, key),
  cell: (row) => [percent(row[key]), meter(row[key] || 0)],
});
const RANK_COLUMN = { ...numberColumn("Rank", "rank"), cell: (row) => amount(row.rank || NaN) };

// Rows without a figure come last in either direction.
function rowOrder({ key, numeric }, sign) {
  if (!numeric) return (a, b) => sign * NAME_ORDER.compare(a[key], b[key]);
  const lacks = (row) => Number.isNaN(row[key]) || (key === "rank" && !row.rank);
  return (a, b) => lacks(a) - lacks(b) || sign * (a[key] - b[key]) || 0;
}

// Without findings, a table lists all rows: `plain` has its title, remark and sorting key then.
// Returns a function that narrows the table to the rows that pass a test, or without one widens it.
function addTable(section, { rows, columns, noun, totals, plain, onPick }) {
  const findings = rows.filter((row) => row.rank);
  const state = { column: RANK_COLUMN, sign: 1, limit: FIRST_ROWS };
  if (findings.length) {
    columns.unshift(RANK_COLUMN);
  } else {
    Object.assign(state, { column: columns.find(({ key }) => key === plain.key), sign: -1 });
    section.querySelector("h2").textContent = plain.title;
    section.querySelector("p").textContent = plain.remark;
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
  const all = html("input", { type: "checkbox", onchange: restart });
  all.checked = !findings.length;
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
      state.sign = column === state.column ? -state.sign : largestFirst ? -1 : 1;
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
    const pool = all.checked ? rows : findings;
    const found = pool
      .filter(state.test ?? (() => true))
      .filter((row) => words.every((word) => `${row.name} ${row.id}`.toLowerCase().includes(word)));
    const shown = found.sort(rowOrder(state.column, state.sign)).slice(0, state.limit);
    const cells = (row) => columns.map((column) => html("td", alignment(column), column.cell(row)));
    body.replaceChildren(
      ...shown.map((row) => html("tr", { onclick: () => onPick(row) }, cells(row))),
    );
    columns.forEach((column, position) => {
      const direction = state.sign > 0 ? "ascending" : "descending";
      headers[position].setAttribute("aria-sort", column === state.column ? direction : "none");
    });
    const omitted = (all.checked ? totals.all : totals.ranked) - pool.length;
    status.textContent =
      `Showing ${amount(shown.length)} of ${amount(found.length)}${words.length ? " that match" : ""}. ` +
      (omitted ? `The result has ${amount(omitted)} more, which this page leaves out. ` : "");
    more.hidden = shown.length === found.length;
  }

  const narrow = (test) => {
    if (!test && !state.test) return;
    state.test = test;
    restart();
  };
  if (!rows.length) return narrow;
  section.append(
    html(
      "div",
      { class: "controls screen-only" },
      search,
      findings.length ? html("label", {}, all, ` Include other ${noun}`) : "",
    ),
    html(
      "div",
      { class: "scroller" },
      html("table", {}, html("thead", {}, html("tr", {}, headers)), body),
    ),
    remark(status, more),
  );
  render();
  return narrow;
}

// A table that the page holds whole. A long one gets a search, and shows its first rows.
function enliven(table, network, pick) {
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
    const found = rows.filter((row) => !row.hidden);
    found.forEach((row, at) => row.classList.toggle("further", at >= limit));
    status.textContent = `Showing ${amount(Math.min(limit, found.length))} of ${amount(found.length)}. `;
    more.hidden = limit >= found.length;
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

function addClassChoice(network, pick) {
  const { classes } = network;
  const choice = html(
    "select",
    { onchange: () => (choice.value < 0 ? pick.nothing() : pick.class(classes[choice.value])) },
    html("option", { value: -1 }, "All classes"),
    classes.map((one, value) => html("option", { value }, className(one))),
  );
  if (!classes.length) return choice;
  const omitted = network.totals.classes - classes.length;
  byId("class-choice").append(
    html("label", {}, "Show ", choice),
    omitted ? remark(`${counted(omitted, "smaller class", "smaller classes")} left out.`) : "",
  );
  return choice;
}

// The button is for the keyboard: its click reaches the row.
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
    plain: {
      title: "Links",
      remark: `The proof marks no link as a bottleneck. ${network.unforced}`,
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
    plain: { title: "Commodities", remark: "No commodity falls short of a demand.", key: "flow" },
    onPick: pick.commodity,
  });
}
