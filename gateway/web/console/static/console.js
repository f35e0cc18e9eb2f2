// Two comforts: local times, and dropping files. Every page also works without them.
"use strict";

const TIME_STYLES = {
  full: { dateStyle: "short", timeStyle: "medium" },
  clock: { timeStyle: "short" },
  day: { day: "numeric", month: "short" },
};
const locale = document.documentElement.lang === "ru" ? "ru-RU" : "en-GB";
for (const [name, style] of Object.entries(TIME_STYLES)) {
  const format = new Intl.DateTimeFormat(locale, style);
  for (const time of document.querySelectorAll(`time[data-style="${name}"]`)) {
    time.textContent = format.format(new Date(time.dateTime));
  }
}

function choose(input, files) {
  const transfer = new DataTransfer();
  for (const file of files) transfer.items.add(file);
  input.files = transfer.files;
}

// Of two files, the signature is known by its ending, or else taken to be the smaller.
function signatureFirst(one, other) {
  const named = (file) => Number(/\.(sig|sgn|p7s|cms|cades|xades)(\.xml)?$/i.test(file.name));
  return named(other) - named(one) || one.size - other.size;
}

const form = document.getElementById("drop");
if (form) {
  form.classList.add("scripted");
  form.elements.document.addEventListener("change", () => form.requestSubmit());
  form.addEventListener("submit", () => form.classList.add("busy"));
  addEventListener("pageshow", () => form.classList.remove("busy"));
  addEventListener("dragover", (event) => {
    event.preventDefault();
    form.classList.add("over");
  });
  addEventListener("dragleave", () => form.classList.remove("over"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    form.classList.remove("over");
    const files = [...event.dataTransfer.files];
    if (!files.length) return;
    const content = form.elements.content;
    if (content && files.length === 2) choose(content, files.sort(signatureFirst).splice(1));
    choose(form.elements.document, files);
    form.requestSubmit();
  });
}
