// What changed: the opening of the overview, and the parts of a topic's page that rest on tests.

const pointsOf = (k) => data.story.points.filter(([topic]) => topic === k);
const movement = (k) => ["rose", "fell"].find((way) => data.story[way].some(([topic]) => topic === k));
const minus = (text) => text.replaceAll("-", "−");
const termLinks = (k, columns) =>
  columns.map((v, i) => [i ? ", " : null, el("a", { href: `#topic=${k}&term=${v}` }, el("bdi", {}, vocabulary[v]))]);

const ROWS_AT_FIRST = 12;

/** Cells in the columns listed in `numeric` are aligned as numbers. A long table opens with its first rows. */
function dataTable(id, head, rows, numeric = []) {
  const cells = (tag, row) => row.map((cell, i) => el(tag, { class: numeric.includes(i) ? "number" : null }, cell));
  const isLong = rows.length > ROWS_AT_FIRST + 3;
  const body = rows.map((row, i) => el("tr", { hidden: isLong && i >= ROWS_AT_FIRST ? "" : null }, cells("td", row)));
  function showAll(event) {
    for (const row of body) row.hidden = false;
    event.target.remove();
  }
  return el("div", { class: "scroll" }, el("table", { id }, el("thead", {}, el("tr", {}, cells("th", head))), el("tbody", {}, body)),
    isLong ? el("button", { class: "more", click: showAll }, `Show all ${rows.length}`) : null);
}

const flag = (caveat) => (caveat ? el("div", { class: "flag" }, `In the refits, ${caveat}.`) : null);

const quote = ([share, name, author, excerpt, period]) =>
  el("blockquote", {}, el("bdi", {}, excerpt),
    help([period, name, author, `${percent(share)} this topic`].filter(Boolean).map((text, i) => [i ? " · " : null, el("bdi", {}, text)])));

/** The passages on both sides of a finding, to be opened. */
function evidence(sides) {
  const side = ([title, quotes]) => el("div", {}, el("b", {}, title), quotes.length ? quotes.map(quote) : help("No passage."));
  return sides ? el("details", {}, el("summary", {}, "Passages"), el("div", { class: "pair" }, sides.map(side))) : null;
}

const restsOn = (name) => (name === undefined ? null : el("div", { class: "flag" }, "It is gone without ", el("bdi", {}, name), "."));

function moves(way, title, ...remarks) {
  const row = ([k, slope, q, halves, held, caveat]) => [
    [topicLink(k), isOffTheme(topics[k]) ? " ‡" : null, el("div", { class: "quiet" }, el("bdi", {}, halves)),
      way === "frail" ? null : flag(caveat), restsOn(data.story.restsOn[k]), evidence(data.story.evidence[`trend ${k}`])], minus(slope), q, ...(held ? [held] : [])];
  const rows = data.story[way].map(row), head = ["Topic", "Points a period", "q", ...(data.story.refits ? ["Refits"] : [])];
  return rows.length ? section(title, remarks, dataTable(way, head, rows, [1, 2, 3])) : null;
}

function changePoints(points, withTopic) {
  const { refits } = data.story;
  const row = ([k, t, came, went]) => [
    [periods[t], topics[k].offTheme[t] || topics[k].offTheme[t - 1] ? " ‡" : null], ...(withTopic ? [topicLink(k)] : []),
    [termLinks(k, came), evidence(data.story.evidence[`point ${k} ${t}`])], termLinks(k, went), ...(refits ? [`${refits[1][k]} of ${refits[0]}`] : [])];
  return points.length ? section("Change points",
    help("Periods in which a topic's terms moved far more than they usually do, with the terms that account for most of it.",
      refits ? " The refits do not test them again, and only say whether the topic comes back." : null),
    dataTable("points", ["Period", ...(withTopic ? ["Topic"] : []), "Came", "Went", ...(refits ? ["Topic recurs"] : [])], points.map(row), [3 + withTopic])) : null;
}

function whatChanged() {
  const { headline, lacking, method, rose, fell, points } = data.story, listed = [...rose, ...fell, ...points];
  return el("div", { id: "changed" },
    el("h2", {}, "What changed"), el("p", { id: "headline" }, headline), lacking ? el("p", { id: "lacking" }, lacking) : null,
    T > 1 ? help(el("bdi", {}, method)) : null,
    rose.length + fell.length ? help(`A slope is the change in a topic's share of the words, in percentage points a period, on the
      straight line that fits best. q is its p-value, adjusted for testing every topic.`,
      data.story.refits ? " “Refits” counts the fits with another seed in which the topic came back with the same trend."
        : " All this is from one fit. To see what survives another seed, give the report model.refits(data), or --refits.") : null,
    listed.some(([k]) => isOffTheme(topics[k])) ? help("‡ The topic is off theme in some periods, and stands for another there.") : null,
    moves("rose", "Topics that rose"), moves("fell", "Topics that fell"),
    moves("frail", "Trends that did not come back", help(data.story.frailNote, " Do not build a claim on these.")),
    changePoints(points, true));
}

function trendOf(k) {
  const { slope } = topics[k];
  const isFrail = data.story.frail.some(([topic]) => topic === k);
  const caveat = [...data.story.rose, ...data.story.fell].find(([topic]) => topic === k)?.[5];
  const verdict = data.omitted.includes(k) ? "It was set aside" : movement(k) ? `It ${movement(k)}` : isFrail ? "Its trend did not come back in the refits" : "No trend passed the test";
  return [el("p", { id: "trend" }, slope ? `${verdict}: ${minus(slope[0])} points a period, q ${slope[1]}.` : "Its trend could not be tested."),
    flag(caveat), restsOn(data.story.restsOn[k]), evidence(data.story.evidence[`trend ${k}`])];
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
  const { rows, columns, caveats, formula, method } = data.effects;
  const row = ([name, estimate, ...tests], key) => [
    [el("bdi", {}, name), flag(caveats[key]),
      restsOn(data.effects.restsOn[key]), evidence(data.effects.evidence[key])], minus(estimate), ...tests];
  return section("Effects", help("Its share, regressed on ", el("code", {}, formula), ". ", el("bdi", {}, method)),
    dataTable("effects", ["Term", "Percentage points", "p", "q", "Refits"].slice(0, rows[k][0].length),
      rows[k].map((cells, j) => row(cells, `${k} ${columns[j]}`)), [1, 2, 3, 4]));
}
