// Draws the two charts on the page of a solve: bars that compare the result with its proven bound,
// and the value and the bound over time. A chart that has no data removes its section.

function addComparison({ comparison }) {
  if (!comparison.length) return byId("comparison").remove();
  const longest = Math.max(...comparison.map(({ number }) => number ?? 0)) || 1;
  byId("comparison").append(
    ...comparison.flatMap(({ kind, label, number, text }) => [
      html("p", { class: "bar-label" }, label, html("strong", { class: "number" }, text)),
      meter((number ?? 0) / longest, kind),
    ]),
  );
}

// Returns an axis with round ticks that covers these numbers, and runs from the pixel position
// `first` to `last`. Its function `place` converts a number to a pixel position.
function axis(numbers, first, last) {
  let [low, high] = [Math.min(...numbers), Math.max(...numbers)];
  if (high - low <= 1e-5 * high) [low, high] = [0, high || 1];
  const power = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = [1, 2, 5, 10]
    .map((factor) => factor * power)
    .find((size) => (high - low) / size <= 5);
  const [start, end] = [Math.floor(low / step), Math.ceil(high / step)];
  return {
    ticks: Array.from({ length: end - start + 1 }, (_, tick) => (start + tick) * step),
    place: (number) => first + ((last - first) * (number / step - start)) / (end - start),
  };
}

function addConvergence({ history }) {
  const steps = toRecords(history);
  const numbers = [...history.value, ...history.bound].filter((number) => number !== null);
  if (steps.length < 2 || !numbers.length) return byId("convergence").remove();
  const [left, right, top, bottom] = [90, 520, 10, 170];
  const x = axis([0, ...history.seconds], left, right);
  const y = axis(numbers, bottom, top);
  const grid = y.ticks.flatMap((tick) => [
    svg("line", { x1: left, x2: right, y1: y.place(tick), y2: y.place(tick) }),
    svg("text", { x: left - 8, y: y.place(tick), "text-anchor": "end" }, formatNumber(tick)),
  ]);
  const times = x.ticks.map((tick) =>
    svg(
      "text",
      { x: x.place(tick), y: bottom + 16, "text-anchor": "middle" },
      `${formatNumber(tick)} s`,
    ),
  );
  // A value or a bound holds until the next one is recorded, so each line is a step function.
  const series = (kind) => {
    const points = steps
      .filter((step) => step[kind] !== null)
      .map((step) => [x.place(step.seconds), y.place(step[kind])]);
    if (!points.length) return [];
    const [cx, cy] = points.at(-1);
    const d = `M${points[0]}${points.map(([px, py]) => `H${px}V${py}`).join("")}`;
    return [svg("path", { class: kind, d }), svg("circle", { class: kind, cx, cy, r: 3 })];
  };
  byId("convergence").append(
    remark(
      html("span", { class: "swatch value" }),
      "best flow so far \u2003",
      html("span", { class: "swatch dashed bound" }),
      "bound",
    ),
    svg(
      "svg",
      { viewBox: "0 0 550 200", role: "img", "aria-label": "Value and bound over time" },
      grid,
      times,
      series("value"),
      series("bound"),
    ),
  );
}
