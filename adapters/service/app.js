"use strict";
const $ = (id) => document.getElementById(id);
const TITLES = { report: "Report", workbook: "Workbook", dossier: "Dossier", csv: "CSV" };
const GOALS = { bid: ["bid cost", ""], payment: ["payment", ""], shortfall: ["shortfall", "MW"] };
const PAGE_SIZE = 15, POLL_MS = 700;
let files = [], cursors = [], listed = "", shown = "", timer, turn = 0;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function say(id, text) {
  $(id).textContent = text ?? "";
  $(id).hidden = !text;
}

async function ask(path, options = {}) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(`v1/runs${path}`, { ...options, headers }).catch(() => {
    throw new Error("The service does not answer.");
  });
  $("unlock").hidden = response.status !== 401;
  $("order").hidden = response.status === 401;
  if (response.ok) return response;
  if (response.status === 401) throw new Error(token ? "The token is wrong." : "");
  throw new Error((await response.json().catch(() => ({}))).detail ?? response.statusText);
}

// An action of the user's: its fault stays on show until the next one.
const action = (work) => async (event) => {
  event.preventDefault();
  say("fault", "");
  try {
    await work(event);
    await refresh();
  } catch (error) {
    say("fault", error.message);
  }
};

function choose(chosen) {
  files = chosen;
  if (files.length) $("example").value = "";
  const names = files.map((file) => file.name);
  $("chosen").textContent = names.join(", ") || $("chosen").dataset.hint;
  if (names.length || $("example").value) {
    const settles = $("example").value.startsWith("settlement") || names.some((name) => /^(settlement|liquidaci)/i.test(name));
    if (settles) $("task").value = "settle";
    else if ($("example").value && $("task").value === "settle") $("task").value = "audit";
  }
  showOptions();
}

function showOptions() {
  for (const label of document.querySelectorAll("[data-tasks]")) {
    label.hidden = !label.dataset.tasks.includes($("task").value);
  }
}

async function filesOf(entry) {
  if (entry.isFile) return [await new Promise((...ends) => entry.file(...ends))];
  const reader = entry.createReader(), found = [];
  for (let batch; (batch = await new Promise((...ends) => reader.readEntries(...ends))).length; ) found.push(...batch);
  return (await Promise.all(found.filter((one) => one.isFile).map(filesOf))).flat();
}

function badge(run) {
  const uncompared = run.outcome === "conforms" && run.source === "procedure", word = run.outcome ?? run.state;
  return element("span", { className: `badge ${uncompared ? "" : word}` }, uncompared ? "nothing published" : word);
}

async function start() {
  if (!files.length && !$("example").value) throw new Error("Choose the files of a case, or an example.");
  const form = new FormData(), settings = {};
  for (const id of ["task", "example", "lang", "method", "objective", "volume"]) {
    if ($(id).value && !$(id).parentElement.hidden) form.append(id, $(id).value);
  }
  for (const input of document.querySelectorAll("[data-setting]")) {
    if (input.value && !input.parentElement.hidden && files.length) settings[input.dataset.setting] = input.value;
  }
  form.append("settings", JSON.stringify(settings));
  files.forEach((file) => form.append("files", file));
  $("start").disabled = true;
  try {
    location.hash = (await (await ask("", { method: "POST", body: form })).json()).id;
    cursors = [];
    $("run").scrollIntoView();
  } catch (error) {
    $("more").open ||= /--market|--requirement|--decimal/.test(error.message);
    throw error;
  } finally {
    $("start").disabled = false;
  }
}

async function download(run, kind) {
  const response = await ask(`/${run.id}/${kind}`), href = URL.createObjectURL(await response.blob());
  element("a", { href, download: response.headers.get("Content-Disposition").split('"')[1] }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

async function remove(run) {
  if (!confirm(`Delete "${run.name}" and its results?`)) return;
  await ask(`/${run.id}`, { method: "DELETE" });
  location.hash = "";
}

const live = (run) => run.state === "queued" || run.state === "running";

function status(run) {
  if (run.state === "queued") return "Waiting for a worker.";
  const seconds = (new Date(run.finished ?? Date.now()) - new Date(run.started)) / 1000;
  if (run.state === "done") return `Done in ${seconds.toFixed(1)} s.`;
  if (run.state !== "running") return run.state === "failed" ? "Failed." : "Cancelled.";
  const text = `Running for ${Math.max(0, seconds).toFixed(0)} s.`;
  if (!run.progress) return text;
  const [goal, unit] = GOALS[run.progress.goal], figure = (number) => `${number.toLocaleString("en")} ${unit}`.trim();
  return `${text} Least ${goal}: best ${figure(run.progress.best)}, bound ${figure(run.progress.bound)}.`;
}

async function showRun(id, current) {
  if (!id || shown === `${id} ended`) {
    $("run").hidden = !id;
    $("welcome").hidden = Boolean(id);
    return false;
  }
  const run = await (await ask(`/${encodeURIComponent(id)}`)).json();
  const report = run.downloads.includes("report") ? await (await ask(`/${run.id}/report`)).text() : "";
  if (!current()) return false;
  $("status").textContent = status(run);
  const key = `${id} ${live(run) ? "live" : "ended"}`;
  if (shown !== key) {
    shown = key;
    const button = (text, work) => element("button", { onclick: action(work) }, text);
    $("name").textContent = run.name;
    $("actions").replaceChildren(
      ...Object.keys(TITLES).filter((kind) => run.downloads.includes(kind)).map((kind) => button(TITLES[kind], () => download(run, kind))),
      live(run) ? button("Cancel", () => ask(`/${run.id}/cancel`, { method: "POST" })) : button("Delete", () => remove(run)),
    );
    say("failure", run.error);
    $("busy").hidden = !live(run);
    // A new frame each time, so that reports do not enter the browser's history.
    $("report").replaceWith(Object.assign($("report").cloneNode(), { srcdoc: report, hidden: !report }));
  }
  $("run").hidden = false;
  $("welcome").hidden = true;
  return live(run);
}

async function showList(id, current) {
  const query = new URLSearchParams({ limit: PAGE_SIZE });
  if (cursors.length) query.set("before", cursors.at(-1));
  if ($("state").value) query.set("state", $("state").value);
  const page = await (await ask(`?${query}`)).json(), key = JSON.stringify([page, id, cursors]);
  if (current() && listed !== key) {
    listed = key;
    $("runs").replaceChildren(...page.runs.map((run) => element("li", {}, element(
      "a",
      { href: `#${run.id}`, ariaCurrent: run.id === id ? "true" : null },
      element("b", { title: run.name }, run.name),
      badge(run),
      element("small", {}, `${run.task} · ${new Date(run.created).toLocaleString()}`),
    ))));
    $("newer").hidden = !cursors.length;
    Object.assign($("older"), { hidden: page.next === null, value: page.next });
  }
  return page.runs.some(live);
}

// Only the latest refresh draws, so a slow answer never covers a newer one.
async function refresh() {
  clearTimeout(timer);
  const mine = ++turn, current = () => mine === turn, id = location.hash.slice(1);
  const [run, list] = await Promise.allSettled([showRun(id, current), showList(id, current)]);
  if (!current()) return;
  const fault = list.reason ?? run.reason, lost = fault?.message === "The service does not answer.";
  if (fault || $("fault").dataset.lost) say("fault", fault?.message);
  $("fault").dataset.lost = fault ? "yes" : "";
  if (run.value || list.value || lost) timer = setTimeout(refresh, POLL_MS);
}

$("chosen").dataset.hint = $("chosen").textContent;
$("files").onchange = () => { choose([...$("files").files]); $("files").value = ""; };
$("example").onchange = () => choose([]);
$("task").onchange = showOptions;
$("order").onsubmit = action(start);
$("unlock").onsubmit = action(() => sessionStorage.setItem("token", $("token").value.trim()));
$("state").onchange = action(() => { cursors = []; });
$("older").onclick = action(() => cursors.push($("older").value));
$("newer").onclick = action(() => cursors.pop());
document.ondragover = (event) => { event.preventDefault(); document.body.className = "dragging"; };
document.ondragleave = () => { document.body.className = ""; };
document.ondrop = action(async ({ dataTransfer }) => {
  document.body.className = "";
  const entries = [...dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean), plain = [...dataTransfer.files];
  choose(entries.some((entry) => entry.isDirectory) ? (await Promise.all(entries.map(filesOf))).flat() : plain);
});
onhashchange = refresh;
showOptions();
refresh();
