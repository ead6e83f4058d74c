"use strict";
// The service's page: a form that starts a run, the list of runs, and the run whose id is in the address.
// It uses the same routes as any program. TRANSLATIONS comes from words.js, which page.py makes from the catalogues.

const RUNS_A_PAGE = 15;
const POLL_MS = 700;
const MOST_FILE_NAMES = 8;

let chosenFiles = []; // Each is { path, file }.
let pageCursors = []; // The `before` of each page of the list that the reader has gone through.
let drawnList = ""; // These two say what is on show, so that it is drawn again only when it changes.
let drawnRun = "";
let pollTimer;
let latestRefresh = 0;

const byId = (id) => document.getElementById(id);
const language = () => byId("lang").value;
const isInView = (input) => !input.closest("[hidden]");
const isLive = (run) => run.state === "queued" || run.state === "running";

// Languages

const translated = (english) => TRANSLATIONS[language()][english] ?? english;

// Return a text in the page's language, with its holes filled. Babel finds the calls by this name, and the context
// "page" is what puts a text in words.js.
const say_in = (context, template, values = {}) => translated(template).replace(/\{(\w+)\}/g, (_, hole) => values[hole]);

// The page arrives in English. Each of its texts is kept as it came, to be put in any language.
const STATIC_TEXTS = [];
const textWalker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
while (textWalker.nextNode()) {
  const node = textWalker.currentNode;
  if (node.parentElement.translate) STATIC_TEXTS.push({ node, english: node.data });
}

function translatePage() {
  document.documentElement.lang = language();
  for (const { node, english } of STATIC_TEXTS) node.data = english.replace(english.trim(), translated(english.trim()));
  for (const labelled of document.querySelectorAll("[data-label]")) {
    labelled.setAttribute(labelled.tagName === "IFRAME" ? "title" : "aria-label", translated(labelled.dataset.label));
  }
  drawnList = "";
  drawnRun = "";
}

// Return the language that the reader last chose, or else the browser's. Spain's other languages fall back on Spanish.
function preferredLanguage() {
  const browsers = navigator.language.toLowerCase().split("-")[0];
  const fallback = ["ca", "eu", "gl"].includes(browsers) ? "es" : "en";
  return [localStorage.getItem("lang"), browsers, fallback].find((code) => code in TRANSLATIONS);
}

// Return the word for a state, an outcome or a task, as the routes name it.
function wordFor(name) {
  const words = {
    queued: say_in("page", "queued"),
    running: say_in("page", "running"),
    done: say_in("page", "done"),
    failed: say_in("page", "failed"),
    cancelled: say_in("page", "cancelled"),
    conforms: say_in("page", "conforms"),
    deviates: say_in("page", "deviates"),
    invalid: say_in("page", "invalid"),
    inconclusive: say_in("page", "inconclusive"),
    unproved: say_in("page", "unproved"),
    optimal: say_in("page", "optimal"),
    feasible: say_in("page", "feasible"),
    procedure: say_in("page", "procedure"),
    valid: say_in("page", "valid"),
    rejections: say_in("page", "rejections"),
    settled: say_in("page", "settled"),
    differences: say_in("page", "differences"),
    explained: say_in("page", "explained"),
    verified: say_in("page", "verified"),
    incomplete: say_in("page", "incomplete"),
    refuted: say_in("page", "refuted"),
    audited: say_in("page", "audited"),
    unreadable: say_in("page", "unreadable"),
    audit: say_in("page", "audit"),
    batch: say_in("page", "batch"),
    explain: say_in("page", "explain"),
    clear: say_in("page", "clear"),
    validate: say_in("page", "validate"),
    settle: say_in("page", "settle"),
    verify: say_in("page", "verify"),
  };
  return words[name] ?? name;
}

const figure = (number, places = 2) => number.toLocaleString(language(), { maximumFractionDigits: places });

// Elements and requests

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Put a text in an element, which is hidden while it has none.
function showText(id, text) {
  byId(id).textContent = text ?? "";
  byId(id).hidden = !text;
}

// Return the answer of a route under /v1, or throw an error for the reader. A refused token brings up its form.
async function request(path, options = {}) {
  const token = sessionStorage.getItem("token");
  const headers = { "Escalera-Page": language() };
  if (token) headers.Authorization = `Bearer ${token}`;
  let response;
  try {
    response = await fetch(`v1/${path}`, { ...options, headers });
  } catch {
    const message = say_in("page", "The service does not answer.");
    throw Object.assign(new Error(message), { serviceLost: true });
  }
  const locked = response.status === 401;
  byId("unlock").hidden = !locked;
  byId("order").hidden = locked;
  if (response.ok) return response;
  if (locked) throw new Error(token ? say_in("page", "The token is wrong.") : "");
  const problem = await response.json().catch(() => ({}));
  throw new Error(problem.detail ?? response.statusText);
}

// Return the handler for an action of the reader's. Its fault stays on show until the next action.
function action(work) {
  return async (event) => {
    event.preventDefault();
    showText("fault", "");
    try {
      await work(event);
      await refresh();
    } catch (error) {
      showText("fault", error.message);
      byId("fault").dataset.fromRefresh = "";
      byId("fault").scrollIntoView({ block: "nearest" });
    }
  };
}

// The form

const settingInputs = () => [...byId("more").querySelectorAll("input, select")];
const withBareNames = (fileList) => [...fileList].map((file) => ({ path: file.name, file }));

function clearSettings() {
  for (const input of [...settingInputs(), byId("against")]) input.value = "";
}

function showFieldsOfTask() {
  const task = byId("task").value;
  for (const field of document.querySelectorAll("[data-tasks]")) field.hidden = !field.dataset.tasks.includes(task);
}

// A setting that is in force stays in sight.
function keepSettingsInSight() {
  if (settingInputs().some((input) => input.value && isInView(input))) byId("more").open = true;
}

// Make these the files of the next run. Settings are for the files that they were typed for, so they are cleared.
function chooseFiles(files) {
  const example = byId("example");
  if (chosenFiles.length || example.dataset.last) clearSettings();
  chosenFiles = files;
  if (files.length) example.value = "";
  example.dataset.last = example.value;
  const paths = files.map(({ path }) => path);
  const more = paths.length > MOST_FILE_NAMES ? `, … (${paths.length})` : "";
  byId("chosen").textContent = paths.slice(0, MOST_FILE_NAMES).join(", ") + more;
  byId("hint").hidden = paths.length > 0;
  byId("task").value = likelyTask(paths, example.value, byId("task").value);
  showFieldsOfTask();
}

// Return the task that these files or this example are plainly for, or else the current one.
function likelyTask(paths, example, currentTask) {
  const isOfSettlement = (path) => /(^|\/)(settlement|liquidaci)|_reganecu|liquicomun/i.test(path);
  if (example.startsWith("settlement") || paths.some(isOfSettlement)) return "settle";
  const settingsFiles = new Set(paths.filter((path) => /(^|\/)(case|caso)\.toml$/i.test(path)));
  if (settingsFiles.size > 1) return "batch";
  return example && currentTask === "settle" ? "audit" : currentTask;
}

// Return the visible files at or under a dropped entry, each with its path, which tells the cases of a batch apart.
async function filesUnder(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    return [{ path: entry.fullPath.slice(1), file }];
  }
  const reader = entry.createReader();
  const children = [];
  while (true) {
    const next = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!next.length) break;
    children.push(...next.filter((child) => !child.name.startsWith(".")));
  }
  return (await Promise.all(children.map(filesUnder))).flat();
}

async function chooseDropped({ dataTransfer }) {
  document.body.className = "";
  const entries = [...dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  if (entries.some((entry) => entry.isDirectory)) chooseFiles((await Promise.all(entries.map(filesUnder))).flat());
  else chooseFiles(withBareNames(dataTransfer.files));
}

// Return the settings that are filled in, by key. The field with no key of its own holds any number of pairs.
function typedSettings() {
  const settings = {};
  for (const input of settingInputs().filter((input) => input.value.trim() && isInView(input))) {
    if (input.dataset.setting) {
      settings[input.dataset.setting] = input.value.trim();
      continue;
    }
    for (const pair of input.value.split(";").filter((pair) => pair.trim())) {
      const [, key, value] = pair.match(/^([^=]+)=(.*)$/) ?? [];
      if (!key) throw new Error(say_in("page", "Other settings: write each as key = value, with ; between them."));
      settings[key.trim()] = value.trim();
    }
  }
  return settings;
}

// Return the body of the request that starts the run. Only a batch gets the files of inner folders.
function orderForm() {
  const hasExample = byId("example").value && isInView(byId("example"));
  if (!chosenFiles.length && !hasExample) throw new Error(say_in("page", "Choose the files of a case, or an example."));
  const form = new FormData();
  for (const id of ["task", "example", "lang", "unit", "period", "block", "method", "objective", "volume"]) {
    const value = byId(id).value.trim();
    if (value && isInView(byId(id))) form.append(id, value);
  }
  form.append("settings", JSON.stringify(typedSettings()));
  const depth = (path) => path.split("/").length;
  const leastDepth = Math.min(...chosenFiles.map(({ path }) => depth(path)));
  for (const { path, file } of chosenFiles) {
    if (byId("task").value === "batch" || depth(path) === leastDepth) form.append("files", file, path);
  }
  if (isInView(byId("against"))) {
    for (const file of byId("against").files) form.append("against", file);
  }
  return form;
}

// Start a run and open it. If it is refused with advice about a setting, the settings are unfolded.
async function startRun() {
  // Whatever comes of it, the last report is not this run's.
  history.replaceState(null, "", location.pathname);
  await refresh();
  byId("start").disabled = true;
  try {
    const response = await request("runs", { method: "POST", body: orderForm() });
    location.hash = (await response.json()).id;
    pageCursors = [];
  } catch (error) {
    const labels = [...byId("more").querySelectorAll("label")].map((label) => label.firstChild.data.trim());
    if (labels.some((label) => error.message.includes(`«${label}»`))) byId("more").open = true;
    throw error;
  } finally {
    byId("start").disabled = false;
  }
}

// The open run

// Save what a route gives as a file. A language with a decimal comma gets the CSV that its Excel opens.
async function saveDownload(path, button) {
  button.disabled = true;
  try {
    const style = figure(0.5).includes(",") ? "spanish" : "plain";
    const response = await request(`${path}?lang=${language()}&style=${style}`);
    const href = URL.createObjectURL(await response.blob());
    const [, fileName] = response.headers.get("Content-Disposition").split('"');
    element("a", { href, download: fileName }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  } finally {
    button.disabled = false;
  }
}

async function deleteRun(run) {
  if (!confirm(say_in("page", 'Delete "{name}" and its results?', { name: run.name }))) return;
  await request(`runs/${run.id}`, { method: "DELETE" });
  location.hash = "";
}

function progressText(progress) {
  if (!progress) return "";
  const values = { best: figure(progress.best), bound: figure(progress.bound) };
  if (progress.goal === "bid") return say_in("page", "Least bid cost: best {best}, bound {bound}.", values);
  if (progress.goal === "payment") return say_in("page", "Least payment: best {best}, bound {bound}.", values);
  if (progress.goal === "shortfall") return say_in("page", "Least shortfall: best {best} MW, bound {bound} MW.", values);
  return say_in("page", "Cases done: {best} of {bound}.", values);
}

function statusText(run) {
  if (run.state === "queued") return say_in("page", "Waiting for a worker.");
  if (run.state === "failed") return say_in("page", "Failed.");
  if (run.state === "cancelled") return say_in("page", "Cancelled.");
  const elapsed = Math.max(0, new Date(run.finished ?? Date.now()) - new Date(run.started)) / 1000;
  const seconds = figure(elapsed, run.state === "done" ? 1 : 0);
  if (run.state === "done") return say_in("page", "Done in {seconds} s.", { seconds });
  return say_in("page", "Running for {seconds} s.", { seconds }) + " " + progressText(run.progress);
}

// Return a button for each of a run's downloads, and one to cancel it or, once it has ended, to delete it.
function runButtons(run) {
  const button = (title, work) => element("button", { onclick: action(work) }, title);
  const downloadTitles = {
    report: say_in("page", "Report"),
    workbook: say_in("page", "Workbook"),
    dossier: say_in("page", "Dossier"),
    csv: "CSV",
    archive: say_in("page", "Every report"),
  };
  const buttons = Object.entries(downloadTitles)
    .filter(([kind]) => run.downloads.includes(kind))
    .map(([kind, title]) => button(title, ({ target }) => saveDownload(`runs/${run.id}/${kind}`, target)));
  if (isLive(run)) buttons.push(button(say_in("page", "Cancel"), () => request(`runs/${run.id}/cancel`, { method: "POST" })));
  else buttons.push(button(say_in("page", "Delete"), () => deleteRun(run)));
  return buttons;
}

// Each report gets a new frame, so that reports do not enter the browser's history.
function showReport(html) {
  const frame = Object.assign(byId("report").cloneNode(), { srcdoc: html, hidden: !html });
  byId("report").replaceWith(frame);
}

// Fetch a run's report and show it, unless something else than `drawnAs` has been drawn meanwhile.
async function loadReport(run, drawnAs) {
  byId("status").textContent = say_in("page", "Making the report…");
  const html = request(`runs/${run.id}/report?lang=${language()}`).then((response) => response.text());
  const [report] = await Promise.allSettled([html]);
  if (drawnRun !== drawnAs) return;
  byId("status").textContent = statusText(run);
  byId("busy").hidden = true;
  showText("failure", report.reason?.message);
  showReport(report.value ?? "");
}

function drawRun(run) {
  byId("status").textContent = statusText(run);
  const drawnAs = `${run.id} ${isLive(run) ? "live" : "ended"} ${language()}`;
  if (drawnRun === drawnAs) return;
  const isNewlyOpened = !drawnRun.startsWith(run.id);
  const hasReport = run.downloads.includes("report");
  drawnRun = drawnAs;
  byId("name").textContent = run.name;
  byId("actions").replaceChildren(...runButtons(run));
  showText("notes", run.notes.join("\n"));
  showText("failure", run.error);
  byId("busy").hidden = !isLive(run) && !hasReport;
  showReport("");
  if (hasReport) loadReport(run, drawnAs);
  if (isNewlyOpened) byId("run").scrollIntoView();
}

// Show the run with this id, or the welcome if there is none. Return whether the run may still change.
async function refreshRun(id, isLatest) {
  if (id && drawnRun === `${id} ended ${language()}`) return false;
  let run, fault;
  try {
    if (id) run = await (await request(`runs/${encodeURIComponent(id)}`)).json();
  } catch (error) {
    fault = error;
  }
  if (!isLatest()) return false;
  const exists = Boolean(run?.id);
  byId("run").hidden = !exists;
  byId("welcome").hidden = exists;
  if (exists) {
    drawRun(run);
    return isLive(run);
  }
  drawnRun = "";
  showReport("");
  if (fault) throw fault;
  return false;
}

// The list of runs

// With nothing published an audit compares nothing, so its badge does not say that it conforms.
function badge(run) {
  if (run.outcome === "conforms" && run.source === "procedure") {
    return element("span", { className: "badge" }, say_in("page", "nothing published"));
  }
  const name = run.outcome ?? run.state;
  return element("span", { className: `badge ${name}` }, wordFor(name));
}

function listItem(run, openId) {
  const created = new Date(run.created).toLocaleString(language() === "en" ? "en-GB" : language());
  const link = element(
    "a",
    { href: `#${run.id}`, ariaCurrent: run.id === openId ? "true" : null },
    element("b", { title: run.name }, run.name),
    badge(run),
    element("small", {}, `${wordFor(run.task)} · ${created}`),
  );
  return element("li", {}, link);
}

// Show the current page of the list. Return whether any run in it may still change.
async function refreshList(openId, isLatest) {
  const query = new URLSearchParams({ limit: RUNS_A_PAGE });
  if (pageCursors.length) query.set("before", pageCursors.at(-1));
  if (byId("state").value) query.set("state", byId("state").value);
  const page = await (await request(`runs?${query}`)).json();
  const drawnAs = JSON.stringify([page, openId, pageCursors]);
  if (isLatest() && drawnList !== drawnAs) {
    drawnList = drawnAs;
    byId("runs").replaceChildren(...page.runs.map((run) => listItem(run, openId)));
    byId("newer").hidden = !pageCursors.length;
    byId("older").hidden = page.next === null;
    byId("older").value = page.next;
  }
  return page.runs.some(isLive);
}

// Bring the open run and the list up to date, and do so again shortly while anything may change. Only the latest
// refresh draws, so a slow answer never covers a newer one.
async function refresh() {
  clearTimeout(pollTimer);
  latestRefresh += 1;
  const thisRefresh = latestRefresh;
  const isLatest = () => thisRefresh === latestRefresh;
  const id = location.hash.slice(1);
  const [run, list] = await Promise.allSettled([refreshRun(id, isLatest), refreshList(id, isLatest)]);
  if (!isLatest()) return;
  const fault = list.reason ?? run.reason;
  if (fault || byId("fault").dataset.fromRefresh) showText("fault", fault?.message);
  byId("fault").dataset.fromRefresh = fault ? "yes" : "";
  if (run.value || list.value || fault?.serviceLost) pollTimer = setTimeout(refresh, POLL_MS);
}

// Events, and the first drawing

byId("lang").value = preferredLanguage();
byId("lang").onchange = action(() => {
  localStorage.setItem("lang", language());
  translatePage();
});
byId("files").onchange = () => {
  chooseFiles(withBareNames(byId("files").files));
  byId("files").value = "";
};
byId("example").onchange = () => chooseFiles([]);
byId("more").ontoggle = keepSettingsInSight;
byId("task").onchange = () => {
  showFieldsOfTask();
  keepSettingsInSight();
};
for (const button of byId("templates").querySelectorAll("button")) {
  button.onclick = action(() => saveDownload(`templates/${button.value}`, button));
}
byId("order").onsubmit = action(startRun);
byId("unlock").onsubmit = action(() => sessionStorage.setItem("token", byId("token").value.trim()));
byId("state").onchange = action(() => {
  pageCursors = [];
});
byId("older").onclick = action(() => pageCursors.push(byId("older").value));
byId("newer").onclick = action(() => pageCursors.pop());
document.ondragover = (event) => {
  event.preventDefault();
  document.body.className = "dragging";
};
document.ondragleave = () => {
  document.body.className = "";
};
document.ondrop = action(chooseDropped);
onhashchange = refresh;

clearSettings();
translatePage();
showFieldsOfTask();
refresh();
