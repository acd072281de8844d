// Counts and places while someone types, and the review's player. All else works without it.
"use strict";
(() => {
  const PAUSE_MS = 150;

  // By attribute, since a form's own fields can hide its properties.
  function post(form, address = form.getAttribute("action")) {
    return fetch(address, { method: "POST", body: new URLSearchParams(new FormData(form)) });
  }

  async function pageOf(answer) {
    return new DOMParser().parseFromString(await answer.text(), "text/html");
  }

  function tickedPlace([value, words]) {
    const label = Object.assign(document.createElement("label"), { className: "choice" });
    const box = { type: "checkbox", name: "places", value, autocomplete: "off", checked: true };
    label.append(Object.assign(document.createElement("input"), box), words);
    return label;
  }

  function assist(form) {
    const query = document.getElementById("query");
    const chosen = document.getElementById("chosen");
    const found = document.getElementById("found");
    let typed = "typed" in form.dataset;
    let asked = 0;
    let listed = query.value;
    let timer;

    async function refresh() {
      const turn = ++asked;
      const words = query.value;
      const page = await post(form, "/console/compose/live").then(pageOf).catch(() => null);
      if (turn !== asked) return;
      for (const count of form.querySelectorAll(".count")) {
        const fresh = page?.getElementById(count.id);
        count.textContent = fresh?.textContent ?? "Cannot count just now";
        count.className = fresh?.className ?? "count error";
      }
      // Only for a new search, so that a list never moves under a finger.
      if (words === listed) return;
      const places = page?.getElementById("found");
      found.replaceChildren(...(places?.childNodes ?? ["Cannot search just now"]));
      listed = places ? words : null;
    }

    form.addEventListener("input", () => {
      typed = true;
      clearTimeout(timer);
      timer = setTimeout(refresh, PAUSE_MS);
    });
    found.addEventListener("change", ({ target }) => {
      // One that was unticked earlier may still be listed.
      for (const box of chosen.querySelectorAll("input")) {
        if (box.value === target.value) box.closest("label").remove();
      }
      chosen.append(target.closest("label"));
      target.focus();
    });
    document.getElementById("find").addEventListener("click", (event) => {
      event.preventDefault();
      listed = null;
      refresh();
    });
    // The browser's Back brings the words back, but not the places, nor the form's identity.
    form.addEventListener("submit", () => {
      typed = false;
      const ticked = [...chosen.querySelectorAll(":checked")];
      const places = ticked.map((box) => [box.value, box.closest("label").textContent.trim()]);
      history.replaceState({ key: form.elements.key.value, places }, "");
    });
    if (history.state && performance.getEntriesByType("navigation")[0]?.type === "back_forward") {
      form.elements.key.value = history.state.key;
      chosen.replaceChildren(...history.state.places.map(tickedPlace));
      listed = null;
    }
    window.addEventListener("beforeunload", (event) => typed && event.preventDefault());
    // On the way back, a browser fills the fields in again after the page has been counted.
    window.addEventListener("pageshow", () => setTimeout(refresh));
  }

  function offerSpeech(form) {
    const [button, player, note] = ["button", "audio", "p"].map((tag) => form.querySelector(tag));
    const usual = note.textContent;
    form.addEventListener("submit", async (event) => {
      event.preventDefault();
      button.disabled = true;
      note.textContent = "Making the speech…";
      try {
        const answer = await post(form);
        if (answer.ok) {
          player.src = URL.createObjectURL(await answer.blob());
          player.hidden = false;
          button.hidden = true;
          player.focus();
          note.textContent = usual;
        } else {
          note.textContent = (await pageOf(answer)).querySelector("main .notice").textContent;
        }
      } catch {
        note.textContent = "There is no speech just now. The alert can still be sent.";
      }
      button.disabled = false;
    });
  }

  document.querySelectorAll("#compose").forEach(assist);
  document.querySelectorAll("form.speech").forEach(offerSpeech);
})();
