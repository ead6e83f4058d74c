"use strict";
const $ = (id) => document.getElementById(id);
const TITLES = { report: "Report", workbook: "Workbook", dossier: "Dossier", csv: "CSV", archive: "Every report" };
const GOALS = {
  bid: "Least bid cost: best {0}, bound {1}.",
  payment: "Least payment: best {0}, bound {1}.",
  shortfall: "Least shortfall: best {0} MW, bound {1} MW.",
  cases: "Cases done: {0} of {1}.",
};
const PAGE_SIZE = 15, POLL_MS = 700;
let files = [], cursors = [], listed = "", shown = "", timer, turn = 0;

const lang = () => $("lang").value;
const t = (text, ...values) => ((lang() === "es" && SPANISH[text]) || text).replace(/\{(\d)\}/g, (_, at) => values[at]);

// The page is written in English. Each of its texts is kept as it was, to be put in either language.
const TEXTS = [];
for (const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT); walker.nextNode(); ) {
  if (walker.currentNode.parentElement.translate) TEXTS.push([walker.currentNode, walker.currentNode.data]);
}

function translate() {
  document.documentElement.lang = lang();
  for (const [node, text] of TEXTS) node.data = text.replace(text.trim(), t(text.trim()));
  listed = shown = "";
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function showText(id, text) {
  $(id).textContent = text ?? "";
  $(id).hidden = !text;
}

async function ask(path, options = {}) {
  const token = sessionStorage.getItem("token");
  const headers = { "Escalera-Page": lang(), ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(`v1/${path}`, { ...options, headers }).catch(() => {
    throw Object.assign(new Error(t("The service does not answer.")), { lost: true });
  });
  $("unlock").hidden = response.status !== 401;
  $("order").hidden = response.status === 401;
  if (response.ok) return response;
  if (response.status === 401) throw new Error(token ? t("The token is wrong.") : "");
  throw new Error((await response.json().catch(() => ({}))).detail ?? response.statusText);
}

// An action of the user's: its fault stays on show until the next one.
const action = (work) => async (event) => {
  event.preventDefault();
  showText("fault", "");
  try {
    await work(event);
    await refresh();
  } catch (error) {
    showText("fault", error.message);
    $("fault").dataset.lost = "";
    $("fault").scrollIntoView({ block: "nearest" });
  }
};

// Settings are for the files that they were typed for, so other files start with none.
function choose(chosen) {
  if (files.length || $("example").dataset.last) clearSettings();
  files = chosen;
  if (files.length) $("example").value = "";
  const names = files.map(([name]) => name), example = ($("example").dataset.last = $("example").value);
  $("chosen").textContent = names.slice(0, 8).join(", ") + (names.length > 8 ? `, … (${names.length})` : "");
  $("hint").hidden = names.length > 0;
  if (example.startsWith("settlement") || names.some((name) => /(^|\/)(settlement|liquidaci)|_reganecu|liquicomun/i.test(name))) {
    $("task").value = "settle";
  } else if (new Set(names.filter((name) => /(^|\/)(case|caso)\.toml$/i.test(name))).size > 1) $("task").value = "batch";
  else if (example && $("task").value === "settle") $("task").value = "audit";
  showOptions();
}

const settingInputs = () => [...$("more").querySelectorAll("input, select")];
const inView = (input) => !input.closest("[hidden]");

function clearSettings() {
  for (const input of [...settingInputs(), $("against")]) input.value = "";
}

function showOptions() {
  for (const label of document.querySelectorAll("[data-tasks]")) label.hidden = !label.dataset.tasks.includes($("task").value);
}

// Each file with its path, which tells the cases of a batch apart.
async function filesOf(entry) {
  if (entry.isFile) return [[entry.fullPath.slice(1), await new Promise((...ends) => entry.file(...ends))]];
  const reader = entry.createReader(), found = [];
  for (let batch; (batch = await new Promise((...ends) => reader.readEntries(...ends))).length; ) found.push(...batch);
  return (await Promise.all(found.filter((one) => !one.name.startsWith(".")).map(filesOf))).flat();
}

const named = (list) => [...list].map((file) => [file.name, file]);

function badge(run) {
  const uncompared = run.outcome === "conforms" && run.source === "procedure", word = run.outcome ?? run.state;
  return element("span", { className: `badge ${uncompared ? "" : word}` }, t(uncompared ? "nothing published" : word));
}

function settings() {
  const found = {};
  for (const input of settingInputs().filter((one) => one.value.trim() && inView(one))) {
    for (const pair of input.dataset.setting ? [`${input.dataset.setting}=${input.value}`] : input.value.split(";").filter((one) => one.trim())) {
      const [, key, value] = pair.match(/^([^=]+)=(.*)$/) ?? [];
      if (!key) throw new Error(t("Other settings: write each as key = value, with ; between them."));
      found[key.trim()] = value.trim();
    }
  }
  return JSON.stringify(found);
}

function order() {
  if (!files.length && !($("example").value && inView($("example")))) throw new Error(t("Choose the files of a case, or an example."));
  const form = new FormData();
  for (const id of ["task", "example", "lang", "unit", "period", "block", "method", "objective", "volume"]) {
    if ($(id).value.trim() && inView($(id))) form.append(id, $(id).value.trim());
  }
  form.append("settings", settings());
  const depth = (name) => name.split("/").length, top = Math.min(...files.map(([name]) => depth(name)));
  for (const [name, file] of files) if ($("task").value === "batch" || depth(name) === top) form.append("files", file, name);
  if (inView($("against"))) for (const file of $("against").files) form.append("against", file);
  return form;
}

async function start() {
  // Whatever comes of it, the last report is not this run's.
  history.replaceState(null, "", location.pathname);
  await refresh();
  $("start").disabled = true;
  try {
    location.hash = (await (await ask("runs", { method: "POST", body: order() })).json()).id;
    cursors = [];
  } catch (error) {
    const labels = [...$("more").querySelectorAll("label")].map((label) => label.firstChild.data.trim());
    $("more").open ||= labels.some((label) => error.message.includes(`«${label}»`));
    throw error;
  } finally {
    $("start").disabled = false;
  }
}

async function download(path, button) {
  button.disabled = true;
  try {
    const response = await ask(`${path}?lang=${lang()}&style=${lang() === "es" ? "spanish" : "plain"}`);
    const href = URL.createObjectURL(await response.blob());
    element("a", { href, download: response.headers.get("Content-Disposition").split('"')[1] }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  } finally {
    button.disabled = false;
  }
}

async function remove(run) {
  if (!confirm(t('Delete "{0}" and its results?', run.name))) return;
  await ask(`runs/${run.id}`, { method: "DELETE" });
  location.hash = "";
}

const live = (run) => run.state === "queued" || run.state === "running";

function status(run) {
  if (run.state === "queued") return t("Waiting for a worker.");
  const seconds = Math.max(0, new Date(run.finished ?? Date.now()) - new Date(run.started)) / 1000;
  const figure = (number, places = 2) => number.toLocaleString(lang(), { maximumFractionDigits: places });
  if (run.state === "done") return t("Done in {0} s.", figure(seconds, 1));
  if (run.state !== "running") return t(run.state === "failed" ? "Failed." : "Cancelled.");
  const { goal, best, bound } = run.progress ?? {};
  return `${t("Running for {0} s.", figure(seconds, 0))} ${goal ? t(GOALS[goal], figure(best), figure(bound)) : ""}`;
}

// A new frame each time, so that reports do not enter the browser's history.
const showReport = (report) => $("report").replaceWith(Object.assign($("report").cloneNode(), { srcdoc: report, hidden: !report }));

async function showReportOf(run, key) {
  $("status").textContent = t("Making the report…");
  const [made] = await Promise.allSettled([ask(`runs/${run.id}/report?lang=${lang()}`).then((answer) => answer.text())]);
  if (shown !== key) return;
  $("status").textContent = status(run);
  $("busy").hidden = true;
  showText("failure", made.reason?.message);
  showReport(made.value ?? "");
}

async function showRun(id, current) {
  if (id && shown === `${id} ended ${lang()}`) return false;
  const run = id && (await ask(`runs/${encodeURIComponent(id)}`).then((answer) => answer.json(), (error) => error));
  if (!current()) return false;
  const found = Boolean(run?.id), opening = !shown.startsWith(id);
  $("run").hidden = !found;
  $("welcome").hidden = found;
  if (!found) {
    shown = "";
    showReport("");
    if (run) throw run;
    return false;
  }
  $("status").textContent = status(run);
  const key = `${id} ${live(run) ? "live" : "ended"} ${lang()}`;
  if (shown !== key) {
    shown = key;
    const button = (text, work) => element("button", { onclick: action(work) }, t(text));
    $("name").textContent = run.name;
    $("actions").replaceChildren(
      ...Object.keys(TITLES).filter((kind) => run.downloads.includes(kind))
        .map((kind) => button(TITLES[kind], ({ target }) => download(`runs/${run.id}/${kind}`, target))),
      live(run) ? button("Cancel", () => ask(`runs/${run.id}/cancel`, { method: "POST" })) : button("Delete", () => remove(run)),
    );
    showText("notes", run.notes.join("\n"));
    showText("failure", run.error);
    $("busy").hidden = !live(run) && !run.downloads.includes("report");
    showReport("");
    if (run.downloads.includes("report")) showReportOf(run, key);
    if (opening) $("run").scrollIntoView();
  }
  return live(run);
}

async function showList(id, current) {
  const query = new URLSearchParams({ limit: PAGE_SIZE });
  if (cursors.length) query.set("before", cursors.at(-1));
  if ($("state").value) query.set("state", $("state").value);
  const page = await (await ask(`runs?${query}`)).json(), key = JSON.stringify([page, id, cursors]);
  if (current() && listed !== key) {
    listed = key;
    $("runs").replaceChildren(...page.runs.map((run) => element("li", {}, element(
      "a",
      { href: `#${run.id}`, ariaCurrent: run.id === id ? "true" : null },
      element("b", { title: run.name }, run.name),
      badge(run),
      element("small", {}, `${t(run.task)} · ${new Date(run.created).toLocaleString(lang() === "es" ? "es" : "en-GB")}`),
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
  const fault = list.reason ?? run.reason, lost = fault?.lost;
  if (fault || $("fault").dataset.lost) showText("fault", fault?.message);
  $("fault").dataset.lost = fault ? "yes" : "";
  if (run.value || list.value || lost) timer = setTimeout(refresh, POLL_MS);
}

$("lang").value = localStorage.getItem("lang") ?? (/^(es|ca|eu|gl)\b/i.test(navigator.language) ? "es" : "en");
$("lang").onchange = action(() => { localStorage.setItem("lang", lang()); translate(); });
$("files").onchange = () => { choose(named($("files").files)); $("files").value = ""; };
// A setting that is in force stays in sight.
$("more").ontoggle = () => { $("more").open ||= settingInputs().some((input) => input.value && inView(input)); };
for (const button of $("templates").querySelectorAll("button")) button.onclick = action(() => download(`templates/${button.value}`, button));
$("example").onchange = () => choose([]);
$("task").onchange = () => { showOptions(); $("more").ontoggle(); };
$("order").onsubmit = action(start);
$("unlock").onsubmit = action(() => sessionStorage.setItem("token", $("token").value.trim()));
$("state").onchange = action(() => { cursors = []; });
$("older").onclick = action(() => cursors.push($("older").value));
$("newer").onclick = action(() => cursors.pop());
document.ondragover = (event) => { event.preventDefault(); document.body.className = "dragging"; };
document.ondragleave = () => { document.body.className = ""; };
document.ondrop = action(async ({ dataTransfer }) => {
  document.body.className = "";
  const entries = [...dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean), plain = named(dataTransfer.files);
  choose(entries.some((entry) => entry.isDirectory) ? (await Promise.all(entries.map(filesOf))).flat() : plain);
});
onhashchange = refresh;
clearSettings();
translate();
showOptions();
refresh();
