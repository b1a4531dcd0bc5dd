// Draws the network as SVG elements, in screen pixels. map.js calls drawNetwork after every change.
// Links with the same style share one SVG path, which keeps tens of thousands of them fast.
//
// A marked link is one that the report highlights, such as a bottleneck. It is drawn as a red band,
// and the first few get a badge with their rank. A lit link carries flow of the commodity or the
// class that the reader has picked.

const MAX_LABELLED_NODES = 150;
// The spacing is the distance between parallel links. It also scales the widths of lines.
const MAX_SPACING = 4.5;
const BADGE_RADIUS = 9;
const MIN_LENGTH_FOR_ARROW = 40;

// Returns the geometry of each link that is in view: a line, shifted sideways by its `lane`, or a
// ring for a loop. `along` is the unit vector from tail to head, and `outline` is SVG path data.
function linkShapes(links, view, spacing) {
  const shapes = [];
  for (const link of links) {
    const from = view.toScreen(link.tail);
    const to = view.toScreen(link.head);
    if (!view.overlaps(from, to)) continue;
    const length = Math.hypot(to.x - from.x, to.y - from.y);
    if (length === 0) {
      const radius = 7 + spacing * Math.abs(link.lane);
      const top = { x: from.x, y: from.y - 2 * radius };
      const outline = ringPath(top.x, top.y + radius, radius);
      shapes.push({ link, from: top, to: top, length, along: { x: -1, y: 0 }, outline });
      continue;
    }
    const along = { x: (to.x - from.x) / length, y: (to.y - from.y) / length };
    for (const end of [from, to]) {
      end.x -= along.y * spacing * link.lane;
      end.y += along.x * spacing * link.lane;
    }
    shapes.push({ link, from, to, length, along, outline: `M${svgPoint(from)}L${svgPoint(to)}` });
  }
  return shapes;
}

// Coordinates are rounded to a quarter of a pixel, to keep the path data short.
const svgPoint = ({ x, y }) => `${Math.round(4 * x) / 4} ${Math.round(4 * y) / 4}`;
const ringPath = (x, y, r) =>
  `M${svgPoint({ x: x - r, y })}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const pointAlong = ({ from, to }, share) => ({
  x: from.x + (to.x - from.x) * share,
  y: from.y + (to.y - from.y) * share,
});

// Returns path data for half an arrowhead, on the side away from the opposite link.
function arrowhead(shape, size) {
  if (shape.length < MIN_LENGTH_FOR_ARROW) return "";
  const { x, y } = shape.along;
  const tip = pointAlong(shape, 0.72);
  return `M${svgPoint(tip)}l${svgPoint({ x: size * (-1.5 * x - y), y: size * (x - 1.5 * y) })}`;
}

// Groups items by a numeric key, and returns [key, items] pairs in increasing order of the key.
function sortedGroups(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return [...groups].sort(([a], [b]) => a - b);
}

// Returns an SVG group that draws these links. `weightOf` gives a link's width, from 0 to 1.
function linkLayer(network, shapes, spacing, weightOf, isLit = false) {
  const widthOf = ({ link }) => Math.round(2 * spacing * (0.25 + 0.45 * weightOf(link))) / 2;
  const stroke = (members, attributes) =>
    svg("path", { d: members.map((shape) => shape.outline).join(""), ...attributes });
  const arrowheadsOf = (members) =>
    network.directed ? members.map((shape) => arrowhead(shape, spacing + 1)).join("") : "";
  const marked = shapes.filter(({ link }) => link.rank);
  const bands = sortedGroups(marked, ({ link }) => link.depth).map(([depth, group]) => {
    const width = Math.max(4, spacing) * (0.45 + 0.75 * depth);
    return stroke(group, { class: "band", opacity: 0.55 + 0.45 * depth, "stroke-width": width });
  });
  bands.push(
    svg("path", { d: arrowheadsOf(marked), stroke: network.marks.color, "stroke-width": 1.3 }),
  );
  const plain = shapes.filter(({ link }) => isLit || !link.rank);
  const lines = sortedGroups(plain, ({ link }) => link.shade).flatMap(([shade, group]) => {
    const { color, dashed } = network.shades[shade];
    const style = { stroke: color, "stroke-dasharray": dashed ? "4 3" : "none" };
    return [
      ...sortedGroups(group, widthOf).map(([width, members]) =>
        stroke(members, { ...style, "stroke-width": width }),
      ),
      svg("path", { d: arrowheadsOf(group), stroke: color, "stroke-width": 1.3 }),
    ];
  });
  // Lit lines go on top of the bands, so that they show on marked links too.
  return isLit ? svg("g", {}, bands, lines) : svg("g", {}, lines, bands);
}

// Returns a function that tries to reserve a box for a label, given its centre and size. It
// succeeds if the box lies within the view's width and overlaps no box that was reserved earlier.
function labelAllocator(view) {
  const taken = [];
  return ({ x, y }, width, height) => {
    const clearOf = (box) =>
      2 * Math.abs(x - box.x) > width + box.width || 2 * Math.abs(y - box.y) > height + box.height;
    const free = 2 * Math.min(x, view.width - x) >= width && taken.every(clearOf);
    if (free) taken.push({ x, y, width, height });
    return free;
  };
}

// Returns the rank badges, and stores each one's position in its shape so that it can be clicked.
// A badge sits to the right of its link, which is the side away from the opposite link.
function badges(network, shapes, reserve) {
  const badgeCount = network.marks.figures.length;
  const numbered = shapes.filter(({ link }) => link.rank && link.rank <= badgeCount);
  return sortedGroups(numbered, ({ link }) => link.rank)
    .flatMap(([, [shape]]) => {
      const aside = BADGE_RADIUS + 2;
      shape.badge = [0.45, 0.25, 0.65]
        .map((share) => pointAlong(shape, share))
        .map(({ x, y }) => ({ x: x - shape.along.y * aside, y: y + shape.along.x * aside }))
        .find((centre) => reserve(centre, 1.7 * BADGE_RADIUS, 1.7 * BADGE_RADIUS));
      if (!shape.badge) return [];
      const mark = [svg("circle", { r: BADGE_RADIUS }), svg("text", {}, String(shape.link.rank))];
      return svg("g", { class: "badge", transform: `translate(${svgPoint(shape.badge)})` }, mark);
    });
}

function nodeLabels(nodes, view, reserve) {
  return [...new Set(nodes)].flatMap((node) => {
    const text = node.name.length > 24 ? `${node.name.slice(0, 23)}…` : node.name;
    const { x, y } = view.toScreen(node);
    const width = 6.4 * text.length;
    // Try the direction that is furthest from the node's links (openSide), and then others.
    const at = [0, 0.8, -0.8, 1.6, -1.6, Math.PI]
      .map((turn) => node.openSide + turn)
      .map((angle) => ({
        x: x + 8 * Math.cos(angle) + (width / 2) * Math.max(-1, Math.min(1, 2 * Math.cos(angle))),
        y: y - 13 * Math.sin(angle),
      }))
      .find((centre) => reserve(centre, width, 12));
    return at ? svg("text", { class: "label", ...at }, text) : [];
  });
}

// A node whose position was guessed is hollow, so there is one SVG path for each of the two kinds.
function nodeDots(nodes, view, radius) {
  return [false, true].map((guessed) => {
    const group = nodes.filter((node) => node.guessed === guessed);
    const places = group.map((node) => view.toScreen(node));
    const d = places.map(({ x, y }) => ringPath(x, y, radius)).join("");
    return svg("path", { class: guessed ? "nodes guessed" : "nodes", d });
  });
}

// Draws a circle at each source and a square at the target, joined by a dotted line if no flow
// runs.
function commodityEnds(commodity, view) {
  const starts = [...new Set(sourceNodes(commodity))].map((node) => view.toScreen(node));
  const to = view.toScreen(commodity.target);
  return [
    ...starts.flatMap((from) => [
      !commodity.flow &&
        svg("path", { class: "unserved", d: `M${svgPoint(from)}L${svgPoint(to)}` }),
      svg("circle", { class: "end", cx: from.x, cy: from.y, r: 7 }),
    ]),
    svg("rect", { class: "end", x: to.x - 7, y: to.y - 7, width: 14, height: 14 }),
  ];
}

// The third argument is what the reader has picked: either some `links`, or `flows`, a Map from
// links to the flow to light on them, along with their `commodity` if they belong to one.
// Returns the SVG elements, and the links' shapes for finding the link under the pointer.
function drawNetwork(network, view, { links: picked, commodity, flows }) {
  const isInView = (node) => view.overlaps(view.toScreen(node), view.toScreen(node));
  const nodes = network.nodes.filter(isInView);
  // Lines grow thinner as more nodes share the view.
  const roomPerNode = Math.sqrt((view.width * view.height) / (nodes.length + 1));
  const spacing = Math.min(MAX_SPACING, Math.max(1.2, roomPerNode / 12));
  const shapes = linkShapes(network.links, view, spacing);
  const allLinks = linkLayer(network, shapes, spacing, (link) => link.weight);
  const elements = [allLinks];
  // These nodes get a label, in order of priority, as far as there is room.
  let named = [];
  if (picked) {
    const pickedShapes = shapes.filter(({ link }) => picked.includes(link));
    const outlines = pickedShapes.map(({ outline }) => outline);
    elements.push(svg("path", { class: "picked", d: outlines.join("") }));
    named = picked.flatMap(({ tail, head }) => [tail, head]);
  }
  if (flows) {
    // If there is no flow to light, keep the network visible: its bottlenecks explain why.
    allLinks.classList.toggle("faded", flows.size > 0);
    const largestFlow = commodity?.flow ?? [...flows.values()].reduce((a, b) => Math.max(a, b), 0);
    const weightOf = (link) => Math.sqrt(flows.get(link) / largestFlow);
    const lit = linkLayer(
      network,
      shapes.filter(({ link }) => flows.has(link)),
      MAX_SPACING,
      weightOf,
      true,
    );
    lit.id = "lit";
    elements.push(lit);
    if (commodity) named = [...sourceNodes(commodity), commodity.target];
  }
  if (roomPerNode > 35) elements.push(...nodeDots(nodes, view, spacing));
  if (commodity) elements.push(...commodityEnds(commodity, view));
  if (nodes.length <= MAX_LABELLED_NODES) {
    named.push(...nodes.sort((a, b) => b.traffic - a.traffic));
  }
  const reserve = labelAllocator(view);
  const marks = badges(
    network,
    shapes.filter(({ link }) => !flows?.size || flows.has(link)),
    reserve,
  );
  elements.push(...nodeLabels(named, view, reserve), ...marks);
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
