// Draws the network in screen pixels. Links that look alike share one SVG path, which keeps tens
// of thousands of them quick.

const LABELLED_NODES = 150;
// The pitch is the distance between links that run side by side.
const WIDEST_PITCH = 4.5;
const BADGE_RADIUS = 9;
const SHORTEST_WITH_ARROW = 40;

// The outline of each link that is in view: a line in its lane, or a ring for a loop.
function linkShapes(links, view, pitch) {
  const shapes = [];
  for (const link of links) {
    const from = view.place(link.tail);
    const to = view.place(link.head);
    if (!view.meets(from, to)) continue;
    const length = Math.hypot(to.x - from.x, to.y - from.y);
    if (length === 0) {
      const radius = 7 + pitch * Math.abs(link.lane);
      const top = { x: from.x, y: from.y - 2 * radius };
      const outline = ring(top.x, top.y + radius, radius);
      shapes.push({ link, from: top, to: top, length, along: { x: -1, y: 0 }, outline });
      continue;
    }
    const along = { x: (to.x - from.x) / length, y: (to.y - from.y) / length };
    for (const end of [from, to]) {
      end.x -= along.y * pitch * link.lane;
      end.y += along.x * pitch * link.lane;
    }
    shapes.push({ link, from, to, length, along, outline: `M${spot(from)}L${spot(to)}` });
  }
  return shapes;
}

const spot = ({ x, y }) => `${Math.round(4 * x) / 4} ${Math.round(4 * y) / 4}`;
const ring = (x, y, r) =>
  `M${spot({ x: x - r, y })}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const between = ({ from, to }, share) => ({
  x: from.x + (to.x - from.x) * share,
  y: from.y + (to.y - from.y) * share,
});

// Half an arrowhead, on the side away from the opposite link.
function barb(shape, size) {
  if (shape.length < SHORTEST_WITH_ARROW) return "";
  const { x, y } = shape.along;
  const tip = between(shape, 0.72);
  return `M${spot(tip)}l${spot({ x: size * (-1.5 * x - y), y: size * (x - 1.5 * y) })}`;
}

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return [...groups].sort(([a], [b]) => a - b);
}

function linkLayer(network, shapes, pitch, weightOf, isLit = false) {
  const widthOf = ({ link }) => Math.round(2 * pitch * (0.25 + 0.45 * weightOf(link))) / 2;
  const stroke = (members, attributes) =>
    svg("path", { d: members.map((shape) => shape.outline).join(""), ...attributes });
  const barbsOf = (members) =>
    network.directed ? members.map((shape) => barb(shape, pitch + 1)).join("") : "";
  const marked = shapes.filter(({ link }) => link.rank);
  const bands = grouped(marked, ({ link }) => link.depth).map(([depth, alike]) => {
    const width = Math.max(4, pitch) * (0.45 + 0.75 * depth);
    return stroke(alike, { class: "band", opacity: 0.55 + 0.45 * depth, "stroke-width": width });
  });
  bands.push(svg("path", { d: barbsOf(marked), stroke: network.marks.color, "stroke-width": 1.3 }));
  const plain = shapes.filter(({ link }) => isLit || !link.rank);
  const lines = grouped(plain, ({ link }) => link.shade).flatMap(([shade, alike]) => {
    const { color, dashed } = network.shades[shade];
    const look = { stroke: color, "stroke-dasharray": dashed ? "4 3" : "none" };
    return [
      ...grouped(alike, widthOf).map(([width, members]) =>
        stroke(members, { ...look, "stroke-width": width }),
      ),
      svg("path", { d: barbsOf(alike), stroke: color, "stroke-width": 1.3 }),
    ];
  });
  // Lit paths must show even on a marked link.
  return svg("g", {}, isLit ? [] : lines, bands, isLit ? lines : []);
}

// Hands out room for labels, first come first served.
function labelSpace(view) {
  const taken = [];
  return ({ x, y }, width, height) => {
    const clearOf = (box) =>
      2 * Math.abs(x - box.x) > width + box.width || 2 * Math.abs(y - box.y) > height + box.height;
    const free = 2 * Math.min(x, view.width - x) >= width && taken.every(clearOf);
    if (free) taken.push({ x, y, width, height });
    return free;
  };
}

// A badge touches its link on the right, which is the side away from the opposite link.
function badges(network, shapes, claim) {
  const numbered = shapes.filter(({ link }) => link.rank && link.rank <= network.marks.figures.length);
  return grouped(numbered, ({ link }) => link.rank)
    .flatMap(([, [shape]]) => {
      const aside = BADGE_RADIUS + 2;
      shape.badge = [0.45, 0.25, 0.65]
        .map((share) => between(shape, share))
        .map(({ x, y }) => ({ x: x - shape.along.y * aside, y: y + shape.along.x * aside }))
        .find((centre) => claim(centre, 1.7 * BADGE_RADIUS, 1.7 * BADGE_RADIUS));
      if (!shape.badge) return [];
      const mark = [svg("circle", { r: BADGE_RADIUS }), svg("text", {}, String(shape.link.rank))];
      return svg("g", { class: "badge", transform: `translate(${spot(shape.badge)})` }, mark);
    });
}

function nodeLabels(nodes, view, claim) {
  return [...new Set(nodes)].flatMap((node) => {
    const text = node.name.length > 24 ? `${node.name.slice(0, 23)}…` : node.name;
    const { x, y } = view.place(node);
    const width = 6.4 * text.length;
    // The name goes where no link leaves the node, or as near to there as is free.
    const at = [0, 0.8, -0.8, 1.6, -1.6, Math.PI]
      .map((turn) => node.openSide + turn)
      .map((angle) => ({
        x: x + 8 * Math.cos(angle) + (width / 2) * Math.max(-1, Math.min(1, 2 * Math.cos(angle))),
        y: y - 13 * Math.sin(angle),
      }))
      .find((centre) => claim(centre, width, 12));
    return at ? svg("text", { class: "label", ...at }, text) : [];
  });
}

function nodeDots(nodes, view, radius) {
  return [false, true].map((guessed) => {
    const places = nodes.filter((node) => node.guessed === guessed).map((node) => view.place(node));
    const d = places.map(({ x, y }) => ring(x, y, radius)).join("");
    return svg("path", { class: guessed ? "nodes guessed" : "nodes", d });
  });
}

function commodityEnds(commodity, view) {
  const starts = [...new Set(origins(commodity))].map((node) => view.place(node));
  const to = view.place(commodity.target);
  return [
    ...starts.flatMap((from) => [
      !commodity.flow && svg("path", { class: "unserved", d: `M${spot(from)}L${spot(to)}` }),
      svg("circle", { class: "end", cx: from.x, cy: from.y, r: 7 }),
    ]),
    svg("rect", { class: "end", x: to.x - 7, y: to.y - 7, width: 14, height: 14 }),
  ];
}

// `focus` is what the reader picked: some `links`, or `flows` to light by link and their `commodity`.
// Returns the elements, and the shapes for finding the link under the pointer.
function drawNetwork(network, view, { links: picked, commodity, flows }) {
  const nodes = network.nodes.filter((node) => view.meets(view.place(node), view.place(node)));
  // Lines grow thinner as more nodes share the view.
  const room = Math.sqrt((view.width * view.height) / (nodes.length + 1));
  const pitch = Math.min(WIDEST_PITCH, Math.max(1.2, room / 12));
  const shapes = linkShapes(network.links, view, pitch);
  const all = linkLayer(network, shapes, pitch, (link) => link.weight);
  const elements = [all];
  let named = [];
  if (picked) {
    const outlines = shapes.filter(({ link }) => picked.includes(link)).map(({ outline }) => outline);
    elements.push(svg("path", { class: "picked", d: outlines.join("") }));
    named = picked.flatMap(({ tail, head }) => [tail, head]);
  }
  if (flows) {
    // With no path to light, the bottlenecks between its ends are what there is to see.
    all.classList.toggle("faded", flows.size > 0);
    const most = commodity?.flow ?? [...flows.values()].reduce((a, b) => Math.max(a, b), 0);
    const weightOf = (link) => Math.sqrt(flows.get(link) / most);
    const lit = linkLayer(
      network,
      shapes.filter(({ link }) => flows.has(link)),
      WIDEST_PITCH,
      weightOf,
      true,
    );
    lit.id = "lit";
    elements.push(lit);
    if (commodity) named = [...origins(commodity), commodity.target];
  }
  if (room > 35) elements.push(...nodeDots(nodes, view, pitch));
  if (commodity) elements.push(...commodityEnds(commodity, view));
  if (nodes.length <= LABELLED_NODES) named.push(...nodes.sort((a, b) => b.traffic - a.traffic));
  const claim = labelSpace(view);
  const marks = badges(
    network,
    shapes.filter(({ link }) => !flows?.size || flows.has(link)),
    claim,
  );
  elements.push(...nodeLabels(named, view, claim), ...marks);
  return { elements: elements.filter(Boolean), shapes };
}

function legendItems(network) {
  const item = (color, label, dashed) =>
    html(
      "li",
      {},
      html("span", { class: dashed ? "swatch dashed" : "swatch", style: { color } }),
      label,
    );
  const used = new Set(network.links.map((link) => link.shade));
  const items = network.shades
    .filter((_, shade) => used.has(shade))
    .map(({ color, label, dashed }) => item(color, label, dashed));
  if (network.marked.length) items.unshift(item(network.marks.color, network.marks.label));
  return items;
}
