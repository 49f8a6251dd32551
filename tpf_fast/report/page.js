// The report's three views: the overview, a topic (#topic=3) and a search (#search=tax). page.py writes the data.

const data = JSON.parse(document.getElementById("data").textContent);
const { periods, axis, vocabulary, topics } = data, { times, unit, timeNotes } = data.story;
if (data.event) [axis.event, times.event] = data.event.slice(1).map((place) => [data.event[0], place]);
const T = periods.length, view = document.getElementById("view"), box = document.getElementById("search");
const weight = (k) => topics[k].size;
const bySize = [...topics.keys()].filter((k) => !data.omitted.includes(k)).sort((a, b) => weight(b) - weight(a));
const isEmpty = (t) => topics[0].prevalence[0][t] === null;
const help = (...text) => el("p", { class: "quiet" }, text);
const topicName = (k) => [el("b", {}, `${k} `), el("bdi", {}, topics[k].label)];
const topicLink = (k, v) => el("a", { href: `#topic=${k}${v === undefined ? "" : `&term=${v}`}` }, topicName(k));
const section = (title, ...content) => el("section", {}, el("h3", {}, title), content);
const THIN = `Grey stripes mark a thin period, in which the topic has fewer than ${data.thinWords} words: there the order of
  its terms comes from other periods or the prior. `;
const OFF_THEME = "Orange marks a period in which the topic is off theme: its terms have left its theme, and it stands for another. ";
const BANDS = `Bands are 95% intervals. None is drawn in a thin or off-theme period, or where the topic uses the term less than
  once, as it could not be trusted.`;
const marks = (topic) => ({ thin: topic.thin, offTheme: topic.offTheme });
const isOffTheme = (topic) => topic.offTheme.includes(true);
const recurs = (topic) => `recurs in ${topic.recurs[0]} of ${topic.recurs[1]} refits`;
const ONE_THEME = 0.7; // the likeness from which a merge is offered
const REFITS = "Here a refit is a fresh fit to resampled documents. A topic that seldom recurs depends on the sample or the seed.";

const groups = data.groups && groupSwitch(data.groups, topics.length, times.labels.length);

function prevalenceChart(topic, options = {}) {
  const drawn = topic.series ?? topic, [values, lower, upper] = drawn.prevalence;
  const series = groups ? groups.series(topics.indexOf(topic), { values, lower, upper }) : [{ values, lower, upper }];
  return lineChart(times, series, { ...marks(drawn), keyed: true, title: "Prevalence", ...options });
}

/** What `draw` gives, under the switch between groups if there are any. */
function switchable(draw) {
  const place = el("div", { id: "prevalence" }), show = () => place.replaceChildren(...(groups ? [groups.key()] : []), draw());
  show();
  return [groups ? groups.control(show) : null, place];
}

function overviewView() {
  const card = (k) =>
    el("a", { href: `#topic=${k}`, title: topics[k].label },
      el("div", { class: "cut" }, topicName(k)), prevalenceChart(topics[k], { small: true, width: 200, height: 95 }),
      el("div", { class: "quiet" }, [movement(k), topics[k].recurs && recurs(topics[k])].filter(Boolean).join(" · ")));
  return [
    data.comparisons.map(comparisonView), whatChanged(), el("h2", {}, "Prevalence"),
    help(`Each topic's share of the words in each ${unit} with a 95% band, on its own scale, largest topic first. Choose one to read it. `,
      timeNotes.map((note) => `${note} `), THIN,
      topics.some(isOffTheme) ? OFF_THEME : null, topics[0].recurs ? REFITS : null),
    switchable(() => el("div", { class: "cards" }, bySize.map(card))),
    data.omitted.length ? el("div", { id: "omitted" }, section("Set aside", help("These topics are in the model, but in no list above."),
      data.omitted.map((k) => el("p", {}, topicLink(k), el("span", { class: "quiet" }, ` · ${percent(weight(k))}`))))) : null,
    el("div", { id: "methods" }, el("h2", {}, "Methods"), el("p", {}, data.methods[0]), el("pre", {}, data.methods[1]), help(data.methods[2])),
  ];
}

function pathOf(topic, v) {
  const start = T * topic.paths.terms.indexOf(v);
  const rarity = unpack(topic.paths.rarity, Uint16Array), sd = unpack(topic.paths.sd, Uint8Array);
  const at = (z) => periods.map((_, t) => (z && !sd[start + t] ? null : Math.exp(-rarity[start + t] / 1000 + (z * sd[start + t]) / 50)));
  return { name: vocabulary[v], values: at(0), lower: at(-1.96), upper: at(1.96) };
}

/** The paths of the chosen terms, and buttons that choose them. */
function termChooser(topic, first) {
  const drawn = new Set(topic.paths?.terms), chart = el("div", { id: "paths" });
  let chosen = drawn.has(first) ? [first] : topic.overall.frex.filter((v) => drawn.has(v)).slice(0, 4);
  function draw() {
    const options = { ...marks(topic), width: 1020, height: 230, title: "Share of the topic's words" };
    chart.replaceChildren(
      chosen.length ? lineChart(axis, chosen.map((v) => pathOf(topic, v)), options) : help("No term is chosen."));
    for (const node of view.querySelectorAll("button[value]")) node.ariaPressed = chosen.includes(Number(node.value));
  }
  function toggle(v) {
    chosen = chosen.includes(v) ? chosen.filter((other) => other !== v) : [...chosen, v].slice(-COLOURS.length);
    draw();
    chart.scrollIntoView({ block: "nearest" });
  }
  const button = (v) => drawn.has(v)
    ? el("button", { value: v, "aria-pressed": chosen.includes(v), click: () => toggle(v) }, vocabulary[v])
    : el("button", { click: () => (location.hash = `search=${encodeURIComponent(vocabulary[v])}`) }, vocabulary[v]);
  draw();
  return { chart, buttons: (columns) => columns.map(button) };
}

/** A run of periods that shares a list. It is one period, unless there are very many topics and periods. */
function spanOf(topic, [start, stop]) {
  const own = [...periods.keys()].slice(start, stop), sum = (f) => own.reduce((total, t) => total + f(t), 0);
  const words = sum((t) => topic.words[t]), isOne = own.length === 1;
  return {
    name: isOne ? periods[start] : `${periods[start]} to ${periods[stop - 1]}`, words, isEmpty: own.every(isEmpty),
    share: isOne ? topic.prevalence[0][start] : words / sum((t) => topics.reduce((total, x) => total + x.words[t], 0)) || 0,
    thin: isOne ? topic.thin[start] : words < data.thinWords,
    offTheme: isOne ? topic.offTheme[start] : 2 * sum((t) => topic.offTheme[t] * topic.words[t]) > words,
  };
}

function termsByPeriod(topic, buttons) {
  const body = el("tbody"), spans = data.spans.map((span) => spanOf(topic, span));
  const row = (span, columns) =>
    el("tr", { class: span.offTheme ? "off-theme" : span.thin ? "thin" : null },
      el("th", {}, span.name, span.thin ? " †" : "", span.offTheme ? " ‡" : ""),
      el("td", { class: "number" }, percent(span.share)),
      el("td", { class: "number" }, count(span.words)),
      el("td", {}, span.isEmpty ? "No documents" : columns.length ? buttons(columns) : "–"));
  const show = (by) => body.replaceChildren(...spans.map((span, i) => row(span, topic.top[by][i])));
  const ranking = el("select", { id: "ranking", "aria-label": "Ranking", change: (event) => show(event.target.value) },
    el("option", { value: "frex" }, "frequent and exclusive (FREX)"), el("option", { value: "frequency" }, "most frequent"));
  const head = el("tr", {}, el("th", {}, "Period"), ["Share", "Expected words"].map((name) => el("th", { class: "number" }, name)),
    el("th", {}, "Top terms: ", ranking));
  show("frex");
  return section("Terms by period",
    T > 1 ? help("These lists describe, and do not test: they would differ by chance even if nothing had changed.") : null,
    spans.some((span) => span.thin) ? help("† ", THIN) : null,
    spans.some((span) => span.offTheme) ? help("‡ ", OFF_THEME) : null,
    el("div", { class: "scroll" }, el("table", { id: "terms" }, el("thead", {}, head), body)));
}

function representativeDocuments(topic) {
  if (!topic.documents) return null;
  const list = el("div", { id: "documents" }), spans = data.spans.map((span) => spanOf(topic, span));
  const used = [...spans.keys()].filter((t) => !spans[t].isEmpty);
  const peak = used.reduce((best, t) => (spans[t].words > spans[best].words ? t : best), used[0] ?? 0);
  const show = (t) => list.replaceChildren(...topic.documents[t].map(quote));
  const option = (t) => el("option", { value: t, selected: t === peak ? "" : null }, spans[t].name, caveats(spans[t].thin, spans[t].offTheme));
  const choice = el("select", { id: "period", "aria-label": "Period", change: (event) => show(event.target.value) }, used.map(option));
  show(peak);
  const bare = !topic.documents[peak].some((entry) => entry[3]);
  return section(["Representative documents in ", choice], bare ? help("This model has no texts. To quote them, give the report its corpus: data= or --data.") : null, list);
}

function topicView(k, term) {
  const topic = topics[k], { chart, buttons } = termChooser(topic, term);
  const neighbour = ([j, likeness]) => el("p", {}, topicLink(j), el("span", { class: "quiet" }, ` likeness ${likeness.toFixed(2)}`));
  const merging = (j) => [help("If these two are one theme, merge them:"),
    el("p", {}, el("code", {}, `tpf-fast merge MODEL DATA --topics ${[k, j].sort((a, b) => a - b)}`))];
  const nearest = topic.nearest?.length
    ? section("Nearest topics", help("By the likeness of their terms over all periods, from 0 to 1."), topic.nearest.map(neighbour),
      topic.nearest[0][1] >= ONE_THEME ? merging(topic.nearest[0][0]) : null)
    : null;
  const overTime = !topic.paths ? (groups || topic.series || null) && section("Prevalence", switchable(() => prevalenceChart(topic))) : [
    el("div", { class: "pair" },
      section("Prevalence", help(`Its share of the words in each ${unit}, with a 95% band.`), switchable(() => prevalenceChart(topic)), trendOf(k)),
      drift(k)),
    changePoints(pointsOf(k), false),
    section("Paths of terms", help("A term's share of this topic's words. Click any term to add or remove it. ", BANDS), chart,
      testedTerms(topic, buttons)),
  ];
  return [
    el("h2", {}, `Topic ${k}: `, el("bdi", {}, topic.label), el("span", { class: "quiet" }, ` · ${percent(weight(k))} of all words`),
      topic.recurs ? el("span", { class: "quiet", title: REFITS }, ` · ${recurs(topic)}`) : null),
    el("p", {}, el("span", { class: "quiet" }, "Frequent and exclusive: "), buttons(topic.overall.frex)),
    el("p", {}, el("span", { class: "quiet" }, "Most frequent: "), buttons(topic.overall.frequency)),
    overTime, wordingOf(k, buttons), effectsOf(k), termsByPeriod(topic, buttons),
    el("div", { class: "pair" }, representativeDocuments(topic), nearest),
  ];
}

const plain = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
let index;

function searchView(query) {
  const types = { order: Uint32Array, uses: Uint32Array, topics: Uint16Array, shares: Uint8Array, rarity: Uint8Array };
  index ??= Object.fromEntries(Object.entries(types).map(([name, Type]) => [name, unpack(data.search[name], Type)]));
  index.names ??= vocabulary.map(plain);
  const wanted = plain(query.trim()), each = index.topics.length / vocabulary.length, name = (rank) => index.names[index.order[rank]];
  const closeness = (rank) => (name(rank) === wanted) + name(rank).startsWith(wanted);
  const found = [...index.order.keys()].filter((rank) => name(rank).includes(wanted));
  function row(rank) {
    const v = index.order[rank], slots = Array.from({ length: each }, (_, i) => each * v + i);
    const home = (slot) => el("div", {}, `${index.shares[slot]}% in `, topicLink(index.topics[slot], v));
    const values = periods.map((_, t) => (isEmpty(t) ? null : 1e4 * Math.exp(-index.rarity[T * rank + t] / 15)));
    const options = { small: true, width: 260, height: 70, format: rounded, title: "Uses in 10,000 words" };
    return el("tr", {}, el("th", {}, el("bdi", {}, vocabulary[v])), el("td", { class: "number" }, count(index.uses[v])),
      el("td", {}, slots.filter((slot, i) => i === 0 || index.shares[slot] >= 5).map(home)),
      el("td", { style: "width:280px" }, T > 1 && T * rank < index.rarity.length ? lineChart(axis, [{ values }], options) : null));
  }
  const shown = found.sort((a, b) => closeness(b) - closeness(a)).slice(0, 20);
  const head = el("tr", {}, el("th", {}, "Term"), el("th", { class: "number" }, "Fitted uses"), el("th", {}, "Its main topics"),
    el("th", {}, T > 1 ? "In 10,000 words, as fitted; no test" : ""));
  return [
    el("h2", {}, `Terms with “${query}”`),
    found.length ? null : help("None. Stop words and very rare or very common terms are usually left out before a fit."),
    found.length > shown.length ? help(`The first ${shown.length} of ${count(found.length)}.`) : null,
    found.length ? el("table", { id: "results" }, el("thead", {}, head), el("tbody", {}, shown.map(row))) : null,
  ];
}

function render() {
  const place = new URLSearchParams(location.hash.slice(1)), query = place.get("search") ?? "";
  const k = Number.parseInt(place.get("topic")), chosen = k in topics;
  const current = (isCurrent) => (isCurrent ? "page" : null);
  const entry = (j) =>
    el("a", { href: `#topic=${j}`, title: topics[j].label, "aria-current": current(j === k) },
      el("span", { class: "cut" }, topicName(j)), el("span", { class: "quiet" }, percent(weight(j))));
  document.getElementById("topics").replaceChildren(
    el("a", { href: "#", "aria-current": current(!chosen && !query) }, "Overview"), ...bySize.map(entry));
  if (box.value !== query) box.value = query;
  view.replaceChildren();
  fill(view, {}, query.trim() ? searchView(query) : chosen ? topicView(k, Number.parseInt(place.get("term"))) : overviewView());
  scrollTo(0, 0);
}

box.addEventListener("input", () => {
  const change = location.hash.startsWith("#search=") ? "replaceState" : "pushState";
  history[change](null, "", `#search=${encodeURIComponent(box.value)}`);
  render();
});
addEventListener("hashchange", render);
render();
