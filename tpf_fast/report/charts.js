"use strict";
// Elements and line charts. Strings only ever become text nodes, so users' text cannot become markup.

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000", "#e69f00"]; // Okabe and Ito's
const MANY = 100; // points on a line

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== null) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child !== null));
  return node;
}
const el = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const count = (x) => Math.round(x).toLocaleString("en");
const rounded = (x) => x.toLocaleString("en", { maximumSignificantDigits: 3 });
const percent = (x) => (x === null ? "–" : `${(100 * x).toLocaleString("en", { maximumSignificantDigits: 2 })}%`);
const shorten = (text, size) => ([...text].length > size ? `${[...text].slice(0, size - 1).join("")}…` : text);
const caveats = (thin, offTheme) => `${thin ? " (thin)" : ""}${offTheme ? " (off theme)" : ""}`;

function ticksUpTo(top) {
  const unit = 10 ** Math.floor(Math.log10(top / 4));
  const step = [1, 2, 5, 10].map((n) => n * unit).find((size) => top / size <= 5);
  return Array.from({ length: Math.ceil(top / step - 1e-9) + 1 }, (_, i) => i * step);
}

/** The runs of periods between gaps. */
function runs(values) {
  const found = [];
  values.forEach((value, t) => {
    if (value === null) return;
    if (t === 0 || values[t - 1] === null) found.push([]);
    found.at(-1).push(t);
  });
  return found;
}

/** Move sorted positions apart until they are `gap` from each other and none lies past `last`. */
function spread(positions, gap, last) {
  const moved = [...positions];
  for (let i = 1; i < moved.length; i++) moved[i] = Math.max(moved[i], moved[i - 1] + gap);
  for (let i = moved.length - 1; i >= 0; i--) moved[i] = Math.min(moved[i], i + 1 < moved.length ? moved[i + 1] - gap : last);
  return moved;
}

/**
 * Lines over the times of an axis, which has their `labels` and choices of `ticks`. A series has `values`, and may have `lower`, `upper` and a `name`, which stands at its end
 * unless the chart is `keyed` elsewhere. The periods in its `ringed` get a ring. Values under 0 are drawn at 0.
 * A band has gaps where `lower` is null. Thin periods get hollow marks on grey stripes, and do not set the scale.
 * Off-theme periods get hollow marks on an orange ground. An `event` is a name and a place, and gets a line.
 */
function lineChart({ labels: periods, ticks: choices, event }, series, { thin = [], offTheme = [], format = percent, width = 500, height = 210, small = false, keyed = false, least = 1e-9, title }) {
  const named = !keyed && series.some((line) => line.name !== undefined);
  const left = small ? 34 : 52, right = width - (named ? 130 : 14), top = 8, bottom = height - 20, T = periods.length;
  const all = series.flatMap((line) => line.values), solid = all.filter((value, i) => value !== null && !thin[i % T]);
  const peak = (solid.length ? solid : all).reduce((a, b) => Math.max(a, b), least);
  const ticks = ticksUpTo(Math.min(peak * (small ? 1 : 1.1), format === percent ? 1 : Infinity)), ceiling = ticks.at(-1), cell = (right - left) / T;
  const x = (t) => left + cell * (t + 0.5);
  const y = (value) => bottom - (bottom - top) * Math.min(Math.max(value / ceiling, 0), 1);
  const points = (values, run) => run.map((t) => `${x(t).toFixed(1)},${y(values[t]).toFixed(1)}`).join(" ");
  const ground = (t) => ({ x: x(t) - cell / 2, y: top, width: cell, height: bottom - top, "shape-rendering": "crispEdges", fill: offTheme[t] ? "#fbe3c8" : "url(#thin)" });
  const parts = periods.map((_, t) => (thin[t] || offTheme[t] ? svg("rect", ground(t)) : null));

  for (const tick of small ? [0, ceiling] : ticks) {
    parts.push(svg("line", { x1: left, x2: right, y1: y(tick), y2: y(tick), stroke: "#dde1e7" }));
    parts.push(svg("text", { x: left - 4, y: y(tick) + 4, "text-anchor": "end" }, format(tick)));
  }
  const fits = (choice) => choice.length * (7 * Math.min(14, Math.max(...choice.map(([, text]) => text.length))) + 22) <= right - left;
  for (const [t, text] of small ? [...new Set([0, T - 1])].map((t) => [t, periods[t]]) : choices.find(fits)) {
    const anchor = small && T > 1 ? (t ? "end" : "start") : "middle";
    parts.push(svg("text", { x: x(t), y: height - 5, "text-anchor": anchor }, shorten(text, 14)));
  }
  if (event) {
    const at = x(event[1]);
    parts.push(svg("line", { class: "event", x1: at, x2: at, y1: top, y2: bottom, stroke: "#1c2430", "stroke-dasharray": "4 3" }));
    if (!small) parts.push(svg("text", { x: at, y: top - 2, "text-anchor": "middle" }, event[0]));
  }
  series.forEach((line, i) => {
    const colour = COLOURS[i % COLOURS.length];
    for (const run of runs(line.lower ?? [])) {
      const outline = `${points(line.upper, run)} ${points(line.lower, [...run].reverse())}`;
      const lone = run.length > 1 ? {} : { stroke: colour, "stroke-width": 5 };
      parts.push(svg("polygon", { points: outline, fill: colour, opacity: 0.14, ...lone }));
    }
    for (const run of runs(line.values)) {
      parts.push(svg("polyline", { points: points(line.values, run), fill: "none", stroke: colour, "stroke-width": T > MANY ? 1 : 1.8 }));
      for (const t of small && run.length > 1 ? [] : run) {
        const tip = `${line.name ?? title}, ${periods[t]}: ${format(line.values[t])}${caveats(thin[t], offTheme[t])}`;
        const mark = { cx: x(t), cy: y(line.values[t]), r: T > 40 ? 1.7 : 2.6, stroke: colour };
        const hidden = T > MANY && run.length > 1 ? { opacity: 0 } : {}; // it still has its tip
        if (line.ringed?.includes(t)) parts.push(svg("circle", { ...mark, class: "ring", r: 7, fill: "none", stroke: COLOURS[1], "stroke-width": 2 }));
        parts.push(svg("circle", { ...mark, ...hidden, fill: thin[t] || offTheme[t] ? "#fff" : colour }, svg("title", {}, tip)));
      }
    }
  });
  if (named) {
    const ends = series.map((line, i) => ({ i, y: y(line.values.findLast((value) => value !== null) ?? 0) }));
    ends.sort((a, b) => a.y - b.y);
    spread(ends.map((end) => end.y), 15, bottom).forEach((position, rank) => {
      const { i, y: from } = ends[rank], stroke = COLOURS[i % COLOURS.length];
      parts.push(svg("path", { d: `M${x(T - 1) + 4},${from}L${right + 10},${position}h10`, fill: "none", stroke }));
      parts.push(svg("text", { x: right + 24, y: position + 4, style: "fill:#1c2430" }, shorten(series[i].name, 17)));
    });
  }
  return svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title }, parts);
}
