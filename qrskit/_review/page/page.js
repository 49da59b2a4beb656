// Sends keys and clicks to the server, one at a time, and shows the frames that come back.
// Whatever comes from a file is set as text, never as markup.
"use strict";

const $ = (id) => document.getElementById(id);
const get = async (name) => (await fetch(name)).json();
const model = (name) => Bokeh.documents.map((d) => d.get_model_by_name(name)).find(Boolean);
const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

let setup, frame, replace;
let turn = Promise.resolve();
let busy = 0; // A key that is held down repeats only as fast as it is answered.
let looking = false; // A request for a dragged view is waiting.
let grouping = Promise.resolve();

// What the plots call. `idle` resolves when every key so far has been answered.
window.page = {
  clicked({ x }) {
    const { held, kind } = frame.tab;
    act("click", x);
    if (held !== null) act("move");
    else if (kind !== null) act("span");
  },
  chose: ({ x, y }) => act("interval", [x, y / 1000]),
  dragged() {
    const [view, { start, stop }] = [model("view"), frame.tab];
    const moved = Math.abs(view.start * setup.fs - start) + Math.abs(view.end * setup.fs - stop);
    if (looking || moved < 1e-3) return;
    looking = true;
    act("look");
  },
  tick(plot, seconds) {
    const axis = frame?.ticks[plot];
    return axis?.labels[axis.major.indexOf(seconds)] ?? "";
  },
  idle: () => turn,
};

function act(action, value) {
  busy++;
  turn = turn.then(() => exchange(action, value)).finally(() => busy--).catch((error) => {
    console.error(error);
    const lost = "qrskit has stopped. The edits before this are kept: start the review again.";
    say(error instanceof TypeError ? lost : error.message, "problem");
  });
}

async function exchange(action, value) {
  if (frame?.finished) return;
  const view = model("view");
  const dragged = action === "look" && frame;
  const tab = { ...frame?.tab };
  if (dragged) [tab.start, tab.stop, looking] = [view.start * setup.fs, view.end * setup.fs, false];
  if (action === "save" || action === "finish") value = { name: $("file").value, replace };
  const body = JSON.stringify({ action, value, tab });
  const response = await fetch("act", { method: "POST", body });
  if (!response.ok) throw new Error(`qrskit refused this (${response.status}).`);
  const before = frame;
  frame = await response.json();
  replace = frame.tone === "confirm" ? value.name.trim() : undefined;
  if (!dragged) view.setv({ start: frame.tab.start / setup.fs, end: frame.tab.stop / setup.fs });
  if (frame.file !== before?.file) $("file").value = frame.file;
  draw(dragged);
}

function draw(dragged) {
  const { tab } = frame;
  for (const [name, columns] of Object.entries({ ...frame.strip, ...frame.overview })) {
    for (const key in columns) columns[key] = columns[key].map((value) => value ?? NaN);
    model(name).data = columns;
  }
  for (const [plot, { major, minor }] of Object.entries(frame.ticks)) {
    model(`${plot}_ticks`).setv({ ticks: major, minor_ticks: minor });
  }
  if (frame.kinds) $("kinds").replaceChildren(...frame.kinds.map((kind) => swatch(kind)));
  for (const row of ["whole", "nearby"]) {
    frame[row]?.forEach((text, i) => ($(row).cells[i + 1].textContent = text));
  }
  $("irregular").hidden = !frame.irregular;
  $("marker").style.left = `${(100 * tab.start) / setup.length}%`;
  $("marker").style.width = `${(100 * (tab.stop - tab.start)) / setup.length}%`;
  $("about").textContent = $("about").title = [count(frame.count, "beat"), ...setup.facts].join(" · ");
  $("left").textContent = frame.left?.toLocaleString("en") ?? "…";
  $("progress").value = frame.left === 0 ? 1 : frame.seen / (frame.seen + (frame.left ?? 1e9));
  $("reason").textContent = frame.reason;
  const standing = frame.unsaved ? ", not saved" : frame.edits ? ", saved" : "";
  $("state").textContent = count(frame.edits, "edit") + standing;
  $("state").classList.toggle("unsaved", frame.unsaved);
  document.body.classList.toggle("over", frame.finished);
  if (frame.finished) say(`${frame.said} You can close this tab.`, "prompt");
  else if (frame.said) say(frame.said, frame.tone);
  else if (tab.held !== null) say("Click its new place, or move the cursor and press M.", "prompt");
  else if (tab.lifted !== null) say("Click the new end, or move the cursor and press E.", "prompt");
  else if (tab.kind !== null) say(`Click the other end, or move the cursor and press ${keyOf(tab.kind)}.`, "prompt");
  else if (tab.anchor !== null) say("Go to the other end. Then press a label, D, or an episode's key.", "prompt");
  else if (!dragged) say("", "");
  if (frame.overview) regroup();
  else markCard();
}

const keyOf = (kind) => document.querySelector(`[data-value='"${kind}"']`).textContent;

// An episode's name, after a patch of its colour.
function swatch(kind) {
  const { name, color } = setup.episodes[kind];
  const span = Object.assign(document.createElement("span"), { className: "swatch", textContent: name });
  span.style.setProperty("--kind", color);
  return span;
}

function say(text, tone) {
  $("said").textContent = $("said").title = text;
  $("said").className = tone;
}

// The groups follow an edit a moment later, and only the last of a quick run of edits.
function regroup() {
  const { revision } = frame.tab;
  grouping = grouping.then(async () => {
    await new Promise((resolve) => setTimeout(resolve, 150));
    if (revision !== frame.tab.revision || frame.finished) return;
    const cards = await get("cards");
    $("cards").replaceChildren(...cards.map(card));
    markCard();
    if (frame.group === null && !replace) act("look");
  }).catch(() => ($("cards").textContent = "The beats could not be grouped."));
}

function card({ group, name, kind, count, lines }) {
  const button = $("card").content.firstElementChild.cloneNode(true);
  const [b, i, em, svg, path] = button.querySelectorAll("b, i, em, svg, path");
  [b.textContent, i.textContent, em.textContent] = [kind, count.toLocaleString("en"), name];
  const length = lines[0][0].length + 4;
  const stroke = (values, lead) => "M" + values.map((y, x) => `${lead * length + x} ${-y}`);
  path.setAttribute("d", lines.flatMap((leads) => leads.map(stroke)).join(""));
  // A few wild beats do not shrink the rest.
  const reach = (sign) => 8 + lines.map((leads) => Math.max(...leads.flat().map((y) => sign * y)))
    .sort((a, b) => a - b)[Math.floor(0.7 * lines.length)];
  const [up, down] = [reach(1), reach(-1)];
  const height = Math.max(up + down, 110);
  const box = [-2, (down - up - height) / 2, length * lines[0].length, height];
  svg.setAttribute("viewBox", box.join(" "));
  button.style.setProperty("--kind", setup.classes[kind].color);
  button.tabIndex = -1;
  Object.assign(button.dataset, { act: "card", value: group });
  return button;
}

function markCard() {
  for (const card of $("cards").children) {
    const chosen = card.dataset.value === String(frame.group);
    if (chosen && !card.matches(".chosen")) card.scrollIntoView({ block: "nearest" });
    card.classList.toggle("chosen", chosen);
  }
}

function press({ dataset }) {
  document.activeElement.blur();
  act(dataset.act, JSON.parse(dataset.value ?? "null"));
}

// The buttons are the table of keys, so the page shows what the keyboard does.
function onKey(event) {
  const control = event.ctrlKey || event.metaKey;
  let key = event.key === " " ? "Space" : event.key.length > 1 ? event.key : event.key.toLowerCase();
  if (event.target === $("file") && !(control && ["s", "Enter"].includes(key))) {
    if (key === "Enter") press({ dataset: { act: "save" } });
    if (key === "Escape") $("file").blur();
    return;
  }
  // Which signs need Shift depends on the keyboard.
  key = (control ? "Ctrl+" : "") + (event.shiftKey && /^[a-z]/i.test(key) ? "Shift+" : "") + key;
  const button = [...document.querySelectorAll("[data-key]")].find(({ dataset }) =>
    dataset.key.split(" ").includes(key));
  if (!button || event.altKey) return;
  event.preventDefault();
  if (!(event.repeat && (busy || replace))) press(button);
}

function label(parent, text, style, value) {
  const span = parent.appendChild(document.createElement("span"));
  span.textContent = span.title = text;
  span.style.setProperty(style, value);
}

async function start() {
  setup = await get("setup");
  $("name").textContent = setup.name;
  document.title = `${setup.name} – qrskit review`;
  $("file").title = `In ${setup.folder}. The extension chooses the format.`;
  const [low, high] = setup.levels;
  setup.leads.forEach((name, k) => label($("leads"), name, "top", `${(100 * (high + k)) / (high - low)}%`));
  for (const [symbol, { name, color }] of Object.entries(setup.classes)) {
    label($("legend"), `${symbol} ${name.toLowerCase()}`, "--kind", color);
  }
  for (const button of document.querySelectorAll("[data-act=span]")) {
    button.after(swatch(JSON.parse(button.dataset.value)));
  }
  document.body.style.setProperty("--cursor", setup.cursor);
  Bokeh.set_log_level("warn");
  await Promise.all(Object.entries(setup.plots).map(([id, plot]) => Bokeh.embed.embed_item(plot, id)));
  act("look");
  // The queue and the groups take a pass over the signal, so they come after the first view.
  grouping = turn.then(() => get("queue")).then(() => act("look"));
  for (const button of document.querySelectorAll("button")) button.tabIndex = -1;
  addEventListener("keydown", onKey);
  addEventListener("click", ({ target }) => target.closest("[data-act]") && press(target.closest("[data-act]")));
}

start();
