// Links to folded figures, and figures that open larger. See also fit.js and search.js.

// A link to a folded figure opens it.
function unfold() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  const fold = target?.closest("details");
  if (!fold) return;
  fold.open = true;
  target.scrollIntoView();
}

// Shows a picture over the page. On a phone it is wider than the screen, and moves under a finger.
function enlarge(picture) {
  const dialog = Object.assign(document.createElement("dialog"), { className: "enlarged" });
  const close = Object.assign(document.createElement("button"), { textContent: "Close" });
  dialog.append(close, Object.assign(new Image(), { src: picture.src, alt: picture.alt }));
  dialog.addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

addEventListener("DOMContentLoaded", () => {
  for (const picture of document.querySelectorAll("article :is(figure, .cell_output) img")) {
    Object.assign(picture, { tabIndex: 0, title: "Open larger" });
    picture.addEventListener("click", event => {
      event.preventDefault(); // Sphinx wraps some pictures in a link to their file
      enlarge(picture);
    });
    picture.addEventListener("keydown", event => {
      if (event.key !== "Enter") return;
      event.preventDefault(); // or the same key would press Close
      enlarge(picture);
    });
  }
});
addEventListener("hashchange", unfold);
addEventListener("click", event => event.target.closest("a")?.hash === location.hash && unfold());
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  fitPage();
  unfold();
});
