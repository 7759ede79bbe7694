// Sphinx quotes 240 letters of each page that it finds. These quotations have typeset mathematics.

// It fetches the pages to quote them, which browsers forbid on file://.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;

const WORDS_BEFORE = 15;
const WORDS_QUOTED = 40;

// A page's words, in which a whole formula counts as one.
function wordsOf(html, anchor) {
  const page = new DOMParser().parseFromString(html, "text/html");
  const text = (anchor && page.getElementById(anchor.slice(1))) || page.querySelector("article");
  const noProse = ".headerlink, .notebook-offer, .figure-files, .cell, div.math, script, style";
  text.querySelectorAll(noProse).forEach(node => node.remove());
  const walk = node => {
    if (node.matches?.(".math")) return [node];
    if (node.nodeType === Node.TEXT_NODE) return node.data.match(/\S+\s*|\s+/g) ?? [];
    return [...node.childNodes].flatMap(walk);
  };
  return walk(text);
}

function quotation(html, keywords, anchor) {
  const words = wordsOf(html, anchor);
  const sought = [...keywords].map(keyword => keyword.toLowerCase());
  const isSought = word => sought.some(keyword => word.toLowerCase?.().includes(keyword));
  const start = Math.max(words.findIndex(isSought) - WORDS_BEFORE, 0);
  const end = start + WORDS_QUOTED;
  const quoted = Object.assign(document.createElement("p"), { className: "context" });
  quoted.append(start ? "… " : "", ...words.slice(start, end), end < words.length ? " …" : "");
  quoted.normalize();
  for (const formula of quoted.querySelectorAll(".math")) typeset(formula);
  return quoted;
}

// From a copy of the source, since Sphinx is about to highlight the keywords in it.
async function typeset(formula) {
  const source = formula.textContent.slice(2, -2); // without \( and \)
  formula.replaceChildren();
  await pageLoaded;
  await MathJax.startup.promise;
  formula.append(await MathJax.tex2chtmlPromise(source, { display: false }));
  MathJax.startup.document.reset().updateDocument(); // adds the styles of the new letters
}

const pageLoaded = new Promise(resolve => addEventListener("load", resolve));
addEventListener("DOMContentLoaded", () => {
  if (typeof Search !== "undefined") Search.makeSearchSummary = quotation;
});
