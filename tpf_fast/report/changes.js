// What changed: the opening of the overview, and the parts of a topic's page that rest on tests.

const pointsOf = (k) => data.story.points.filter(([topic]) => topic === k);
const movement = (k) => ["rose", "fell"].find((way) => data.story[way].some(([topic]) => topic === k));
const minus = (text) => text.replaceAll("-", "−");
const termLinks = (k, columns) =>
  columns.map((v, i) => [i ? ", " : null, el("a", { href: `#topic=${k}&term=${v}` }, el("bdi", {}, vocabulary[v]))]);

/** Cells in the columns listed in `numeric` are aligned as numbers. */
function dataTable(id, head, rows, numeric = []) {
  const cells = (tag, row) => row.map((cell, i) => el(tag, { class: numeric.includes(i) ? "number" : null }, cell));
  const body = rows.map((row) => el("tr", {}, cells("td", row)));
  return el("div", { class: "scroll" }, el("table", { id }, el("thead", {}, el("tr", {}, cells("th", head))), el("tbody", {}, body)));
}

function moves(way) {
  const row = ([k, slope, q, halves]) => [
    [topicLink(k), isOffTheme(topics[k]) ? " ‡" : null, el("div", { class: "quiet" }, el("bdi", {}, halves))], minus(slope), q];
  const rows = data.story[way].map(row);
  return rows.length ? section(`Topics that ${way}`, dataTable(way, ["Topic", "Points a period", "q"], rows, [1, 2])) : null;
}

function changePoints(points, withTopic) {
  const row = ([k, t, came, went]) => [
    [periods[t], topics[k].offTheme[t] || topics[k].offTheme[t - 1] ? " ‡" : null], ...(withTopic ? [topicLink(k)] : []),
    termLinks(k, came), termLinks(k, went)];
  return points.length ? section("Change points",
    help("Periods in which a topic's terms moved far more than they usually do, with the terms that account for most of it."),
    dataTable("points", ["Period", ...(withTopic ? ["Topic"] : []), "Came", "Went"], points.map(row))) : null;
}

function whatChanged() {
  const { headline, lacking, method, rose, fell, points } = data.story, listed = [...rose, ...fell, ...points];
  return el("div", { id: "changed" },
    el("h2", {}, "What changed"), el("p", { id: "headline" }, headline), lacking ? el("p", { id: "lacking" }, lacking) : null,
    T > 1 ? help(el("bdi", {}, method)) : null,
    rose.length + fell.length ? help(`A slope is the change in a topic's share of the words, in percentage points a period, on the
      straight line that fits best. q is its p-value, adjusted for testing every topic.`) : null,
    listed.some(([k]) => isOffTheme(topics[k])) ? help("‡ The topic is off theme in some periods, and stands for another there.") : null,
    el("div", { class: "pair" }, moves("rose"), moves("fell")), changePoints(points, true));
}

function trendOf(k) {
  const { slope } = topics[k];
  const verdict = movement(k) ? `It ${movement(k)}` : "No trend passed the test";
  return el("p", { id: "trend" }, slope ? `${verdict}: ${minus(slope[0])} points a period, q ${slope[1]}.` : "Its trend could not be tested.");
}

function drift(k) {
  const topic = topics[k];
  if (!topic.drift) return section("Drift", help(data.story.lacking));
  const [thin, offTheme] = [topic.thin, topic.offTheme].map((cells) => cells.map((marked, t) => marked || Boolean(cells[t - 1])));
  const ringed = pointsOf(k).map(([, t]) => t), drawn = (x, t) => (thin[t] && !ringed.includes(t) ? null : x);
  const [values, lower, upper] = topic.drift.map((steps) => [null, ...steps].map(drawn));
  const widths = upper.map((end, t) => (end === null ? 0 : end - values[t])).filter(Boolean).sort((a, b) => a - b);
  const least = 2 * (widths[widths.length >> 1] ?? 1e-3); // noise alone must not fill the chart
  const chart = values.some((value) => value !== null)
    ? lineChart(axis, [{ values, lower, upper, ringed }], { thin, offTheme, format: rounded, least, title: "Drift" })
    : help("It cannot be measured: the periods have too few words or clusters.");
  return section("Drift",
    help("How far its terms moved since the period before, with the noise taken out and a 95% band. A ring marks a change point. Thin periods are left out."),
    el("div", { id: "drift" }, chart));
}

function testedTerms(topic, buttons) {
  if (!topic.found) return null;
  const list = (word, columns, all) =>
    el("p", { id: word.toLowerCase() }, el("b", {}, `${word} `), all ? buttons(columns) : "None passed the test.",
      all > columns.length ? el("span", { class: "quiet" }, ` and ${count(all - columns.length)} more`) : null);
  return [
    help(`Of ${count(topic.tested)} terms that were tested, those whose share of the topic has a trend, the surest first:`),
    list("Rising", topic.rising, topic.found[0]), list("Falling", topic.falling, topic.found[1])];
}

function effectsOf(k) {
  if (!data.effects) return null;
  const rows = data.effects.rows[k].map(([name, estimate, p, q]) => [el("bdi", {}, name), minus(estimate), p, q]);
  return section("Effects", help("Its share, regressed on ", el("code", {}, data.effects.formula), ". ", el("bdi", {}, data.effects.method)),
    dataTable("effects", ["Term", "Percentage points", "p", "q"], rows, [1, 2, 3]));
}
