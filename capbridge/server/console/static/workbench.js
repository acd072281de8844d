// Examines a file as soon as it is dropped, and refuses one that is too large before sending it.
"use strict";
(() => {
  const form = document.getElementById("bench");
  const progress = document.getElementById("progress");
  const { file } = form.elements;
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");

  function say(text, fault) {
    progress.textContent = text;
    progress.classList.toggle("error", fault);
    if (fault) progress.scrollIntoView({ block: "nearest" });
  }

  form.addEventListener("submit", (event) => {
    const limit = Number(form.dataset.limit);
    const chosen = file.files[0];
    if ((chosen ?? new Blob([form.elements.text.value])).size <= limit) return say("Examining…", false);
    event.preventDefault();
    file.value = "";
    say(`${chosen?.name ?? "The text"} is larger than the limit of ${limit.toLocaleString("en")} bytes.`, true);
  });
  addEventListener("pageshow", () => say("", false));

  document.getElementById("droppable").hidden = false;
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.remove("dropping");
    if (event.dataTransfer.files.length !== 1) return say("Drop one file at a time.", true);
    file.files = event.dataTransfer.files;
    form.requestSubmit();
  });
})();
