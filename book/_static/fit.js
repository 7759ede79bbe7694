// Makes tables and equations fit the column. Whatever still does not fit says that it scrolls.

const NARROW = 700; // pixels
const SMALLEST_EQUATION = 0.75; // of its usual size
const overflows = node => node.scrollWidth > node.clientWidth + 1;

function fitPage(part = document) {
  part.querySelectorAll("article table.table:has(thead)").forEach(fitTable);
  part.querySelectorAll("article div.math mjx-container").forEach(fitEquation);
  markScrolling(part);
}

// A table that is too wide gets smaller type, and on a narrow screen is shown row by row.
function fitTable(table) {
  const wide = () => overflows(table.parentElement);
  table.classList.remove("stacked", "tight");
  table.classList.toggle("tight", wide());
  const rows = [...table.tBodies[0].rows];
  const squeezed = table.rows[0].cells.length > 2 && rows.some(row => row.offsetHeight > 160);
  if (innerWidth > NARROW || !(wide() || squeezed)) return;
  table.classList.remove("tight");
  table.classList.add("stacked");
  if (table.querySelector(".column-name")) return;
  for (const cell of rows.flatMap(row => [...row.cells]).filter(cell => cell.textContent)) {
    const [name, value] = [document.createElement("div"), document.createElement("div")];
    name.className = "column-name";
    name.append(...table.rows[0].cells[cell.cellIndex].cloneNode(true).childNodes);
    value.append(...cell.childNodes);
    cell.append(name, value);
  }
}

// MathJax 3 breaks no lines. So an equation that is too wide breaks at its \quad's, or else before
// its relations, or else before its signs, and what is still too wide shrinks.
function fitEquation(box) {
  const math = box.querySelector("mjx-math");
  math.terms ??= [...math.children];
  if (math.querySelector("book-line")) { // any change costs a new layout of the page
    math.replaceChildren(...math.terms);
    math.style.fontSize = "";
  }
  const isGap = term => parseFloat(term.querySelector(":scope > mjx-mspace")?.style.width) >= 1;
  // MathJax puts space 4 before a relation, and space 3 before a plus or a minus.
  const isOperator = space => term => term.matches(`mjx-mo[space="${space}"]`);
  const room = box.clientWidth;
  const widest = () => Math.max(...[...math.children].map(line => line.offsetWidth));
  if (!room || math.offsetWidth <= room) return;
  math.replaceChildren(...asLines(math.terms, isGap));
  for (const space of [4, 3]) {
    for (const line of [...math.children]) {
      if (line.offsetWidth * SMALLEST_EQUATION <= room) continue;
      line.replaceWith(...asLines([...line.children], isOperator(space)));
    }
  }
  math.terms.filter(isGap).forEach(gap => gap.remove());
  math.style.fontSize = `${Math.min(Math.max(0.99 * room / widest(), SMALLEST_EQUATION), 1)}em`;
}

function asLines(terms, startsLine) {
  const lines = [];
  for (const term of terms) {
    if (!lines.length || startsLine(term)) lines.push(document.createElement("book-line"));
    lines.at(-1).append(term);
  }
  return lines;
}

function markScrolling(part) {
  part.querySelectorAll(".scroll-hint").forEach(hint => hint.remove());
  const boxes = ".pst-scrollable-table-container, div.math mjx-container, pre, p, .text_html";
  for (const box of [...part.querySelectorAll(`article :is(${boxes})`)].filter(overflows)) {
    if (getComputedStyle(box).overflowX === "visible") continue;
    const hint = Object.assign(document.createElement("div"), { className: "scroll-hint" });
    (box.closest("div.math, div.highlight") ?? box).before(hint);
  }
}

let fittedWidth = innerWidth; // a phone also resizes when its address bar hides
addEventListener("resize", () => {
  if (innerWidth !== fittedWidth) fitPage();
  fittedWidth = innerWidth;
});
addEventListener("toggle", event => fitPage(event.target), true);
