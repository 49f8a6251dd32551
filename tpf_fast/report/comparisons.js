// Where two groups differ in share and in wording, and how the wording differs since an event.

const GAP = `A gap is the squared distance between the two sides' shares of a topic's terms, with the noise taken out and a
  95% band. It is 0 if they word the topic alike, however much they use it. The band is cautious near 0, so go by q.
  The terms are those that pass a test of their own.`;
const TERMS_IN_A_ROW = 6;
const isolated = (text) => el("bdi", {}, text);

function comparisonView({ title, names, headline, shares, worded, method, topics: gaps }, i) {
  const shareRow = ([k, more, points, q, caveat]) => [[topicLink(k), flag(caveat)], isolated(more), minus(points), q];
  const wordingRow = (k) => [
    [topicLink(k), el("div", { class: "quiet" }, gaps[k].course)], minus(gaps[k].size), gaps[k].q,
    ...gaps[k].terms.map((own) => (own.length ? termLinks(k, own.slice(0, TERMS_IN_A_ROW)) : "–"))];
  return el("div", { class: "comparison" },
    el("h2", {}, isolated(title)), el("p", { class: "headline" }, isolated(headline)),
    shares?.length ? section("In share",
      dataTable(`shares${i}`, ["Topic", "Used more by", "Percentage points", "q"], shares.map(shareRow), [2, 3])) : null,
    worded?.length ? section("In wording", help(GAP, " ", isolated(method)),
      dataTable(`wording${i}`, ["Topic", "Gap", "q", ...names.map(isolated)], worded.map(wordingRow), [1, 2]))
      : method ? help(isolated(method)) : null);
}

function wordingOf(k, buttons) {
  return data.comparisons.filter((x) => x.topics).map(({ names, topics: gaps }) => {
    const { size, q, course, terms, series } = gaps[k], { thin } = topics[k];
    const list = (own, side) => el("p", {}, el("b", {}, isolated(names[side]), " "), own.length ? buttons(own) : "None passed the test.");
    const [values, lower, upper] = (series ?? [[]]).map((line) => line.map((x, t) => (thin[t] ? null : x)));
    const chart = T > 1 && values.some((x) => x !== null)
      ? lineChart(axis, [{ values, lower, upper }], { thin, format: rounded, least: 0.01, title: "Gap in wording" }) : null;
    return section(["Wording: ", isolated(names[0]), " against ", isolated(names[1])], el("div", { class: "pair" },
      el("div", {}, el("p", {}, q ? `The gap is ${minus(size)}, q ${q}${course ? `; ${course}` : ""}.` : "The gap could not be tested."),
        terms.map(list), help(GAP)), chart));
  });
}
