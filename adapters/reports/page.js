"use strict";
const language = document.documentElement.lang;
const collator = new Intl.Collator(language, { numeric: true });
const [thousandsMark, decimalMark] = document.documentElement.dataset.marks;
const MOST_PRINTED = 300;

function number(text) {
  const plain = text.replaceAll(thousandsMark, "").replace(decimalMark, ".");
  return text ? Number(plain) : -Infinity;
}

// A long table's rows are kept as data, and only one page of them is in the document.
function makeSortable(sheet) {
  const table = sheet.querySelector("table"), body = table.tBodies[0], heads = [...table.tHead.rows[0].cells];
  const data = sheet.querySelector("script"), pageSize = Number(table.dataset.rows);
  const links = new Map(Object.entries(JSON.parse(sheet.dataset.links ?? "{}")));
  let all;
  if (data) {
    const [texts, rows] = JSON.parse(data.textContent);
    all = rows.map((row) => row.map((at) => texts[at]));
  } else {
    all = [...body.rows].map((row) => [...row.cells].map((cell) => cell.textContent));
  }
  let shown = all, start = 0, words = [];

  function draw(size = pageSize) {
    body.replaceChildren();
    for (const row of shown.slice(start, start + size)) {
      const line = body.insertRow();
      row.forEach((text, at) => Object.assign(line.insertCell(), { textContent: text, className: heads[at].className }));
      if (links.has(row[0])) {
        line.cells[0].replaceChildren(Object.assign(document.createElement("a"), { textContent: row[0], href: links.get(row[0]) }));
      }
    }
    if (!data) return;
    const count = sheet.querySelector(".count"), end = Math.min(start + size, shown.length);
    const [first, last, total] = [Math.min(start + 1, end), end, shown.length].map((n) => n.toLocaleString(language));
    count.textContent = `${first}–${last} ${count.dataset.of} ${total}`;
    sheet.querySelector("[data-turn='-1']").disabled = start === 0;
    sheet.querySelector("[data-turn='1']").disabled = end === shown.length;
  }

  function filter() {
    shown = all.filter((row) => words.every((word) => row.some((text) => text.toLowerCase().includes(word))));
    start = 0;
    draw();
  }

  heads.forEach((head, at) => head.addEventListener("click", () => {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    heads.forEach((other) => other.removeAttribute("aria-sort"));
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const order = head.className === "number" ? (a, b) => number(a) - number(b) || 0 : collator.compare;
    const rank = new Map([...new Set(all.map((row) => row[at]))].sort(order).map((text, place) => [text, place]));
    all.sort((a, b) => sign * (rank.get(a[at]) - rank.get(b[at])));
    filter();
  }));
  table.tHead.addEventListener("keydown", (event) => event.key === "Enter" && event.target.click());
  draw();
  if (!data) return;
  sheet.querySelector("input").addEventListener("input", (event) => {
    words = event.target.value.toLowerCase().split(/\s+/).filter(Boolean);
    filter();
  });
  for (const button of sheet.querySelectorAll("[data-turn]")) {
    button.addEventListener("click", () => {
      start += pageSize * Number(button.dataset.turn);
      draw();
    });
  }
  addEventListener("beforeprint", () => draw(shown.length <= MOST_PRINTED ? shown.length : pageSize));
  addEventListener("afterprint", () => draw());
}

document.querySelectorAll(".sheet").forEach(makeSortable);
for (const select of document.querySelectorAll(".choice select")) {
  const figures = select.parentElement.querySelectorAll("figure");
  const show = () => figures.forEach((figure, at) => { figure.hidden = at !== select.selectedIndex; });
  select.addEventListener("change", show);
  addEventListener("pageshow", show);
}
