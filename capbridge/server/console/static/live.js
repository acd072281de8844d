// Keeps the parts marked data-live current, and says so loudly when it cannot.
// It asks again and again, since a browser allows few open streams to one server.
"use strict";
(() => {
  const EVERY_MS = 2000;
  const PATIENCE_MS = 5000;
  const connection = document.getElementById("connection");
  const shown = new Map();
  let lastHeard = new Date();
  let timer;

  function warn(label, text) {
    if (connection.textContent !== `${label} ${text}`) {
      const strong = document.createElement("strong");
      strong.textContent = label;
      connection.replaceChildren(strong, ` ${text}`);
    }
    connection.hidden = false;
  }

  function take(page) {
    const focused = document.activeElement?.id;
    for (const part of page.querySelectorAll("[data-live]")) {
      const old = document.getElementById(part.id);
      if (old && shown.get(part.id) !== part.innerHTML) {
        shown.set(part.id, part.innerHTML);
        old.replaceChildren(...part.childNodes);
      }
    }
    if (focused && document.activeElement?.id !== focused) {
      document.getElementById(focused)?.focus({ preventScroll: true });
    }
    const count = page.title.match(/^\(\d+\) /)?.[0] ?? "";
    document.title = count + document.title.replace(/^\(\d+\) /, "");
  }

  async function refresh() {
    try {
      const signal = AbortSignal.timeout(PATIENCE_MS);
      const answer = await fetch(document.body.dataset.refresh, { signal });
      const page = new DOMParser().parseFromString(await answer.text(), "text/html");
      if (!page.getElementById("attention")) throw new Error("not one of our pages");
      take(page);
      lastHeard = new Date();
      if (document.body.dataset.user && page.body.dataset.user !== document.body.dataset.user) {
        warn("Signed out", "Holds and faults are no longer shown. Reload, and sign in again.");
      } else {
        connection.hidden = true;
      }
    } catch {
      warn("No connection", `This page is out of date since ${lastHeard.toLocaleTimeString()}.`);
    }
    clearTimeout(timer);
    timer = setTimeout(refresh, EVERY_MS);
  }

  for (const part of document.querySelectorAll("[data-live]")) shown.set(part.id, part.innerHTML);
  // After Back, the page is an old copy.
  const isOld = performance.getEntriesByType("navigation")[0]?.type === "back_forward";
  timer = setTimeout(refresh, isOld ? 0 : EVERY_MS);
  window.addEventListener("pageshow", (event) => event.persisted && refresh());
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
})();
