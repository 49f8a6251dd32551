// The switch between groups on the charts of prevalence. It keeps its choice from topic to topic.

const unpack = (text, Type) => new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);

function groupSwitch({ name, method, labels, documents, shares }, K, T) {
  const tables = shares.map((text) => unpack(text, Uint16Array)), ALL = "All documents";
  const largest = [...labels.keys()].sort((a, b) => documents[b] - documents[a]).slice(0, COLOURS.length).sort((a, b) => a - b);
  const together = largest.length < labels.length ? `The ${largest.length} largest groups` : "Every group";
  let choice = "together";
  const chosen = () => (choice === "together" ? largest : choice === "all" ? [] : [Number(choice)]);

  function line(g, k) {
    const row = (table) => Array.from(table.subarray((g * K + k) * T, (g * K + k + 1) * T), (x) => (x === 65535 ? null : x / 65000));
    const [values, lower, upper] = tables.map(row);
    return { name: labels[g], values, lower, upper };
  }
  function series(k, whole) {
    const own = chosen().map((g) => line(g, k));
    return choice === "together" ? own : choice === "all" ? [whole] : [...own, { name: ALL, values: whole.values }];
  }
  function key() {
    const names = [...chosen().map((g) => labels[g]), ...(choice === "together" || choice === "all" ? [] : [ALL])];
    const entry = (label, i) => [el("span", { style: `color:${COLOURS[i]}` }, " ■\u00a0"), el("bdi", {}, label)];
    return el("p", { class: "quiet" }, names.map(entry), names.length ? [". ", el("bdi", {}, method)] : null);
  }
  function control(redraw) {
    const options = [["together", together], ["all", ALL], ...labels.map((label, g) => [String(g), label])];
    const option = ([value, text]) => el("option", { value, selected: value === choice ? "" : null }, text);
    const change = (event) => redraw((choice = event.target.value));
    return el("p", {}, el("label", {}, "By ", el("bdi", {}, name), ": ", el("select", { id: "group", change }, options.map(option))));
  }
  return { series, key, control };
}
