// The form that matches a file's columns. It works without this script, which only saves the user some rounds.

const form = document.getElementById("answers");
const meanings = [...(form?.querySelectorAll("select[name^=column-]") ?? [])];
const answers = () => new URLSearchParams(new FormData(form)).toString();

// Offers the units of a column's new meaning, with none of them chosen.
function offerUnits(meaning) {
  const units = JSON.parse(form.dataset.units)[meaning.value] ?? [];
  const menu = form.elements[meaning.name.replace("column", "unit")];
  menu.replaceChildren(menu.options[0], ...units.map(([spelling, label]) => new Option(label, spelling)));
  menu.value = "";
  menu.hidden = !units.length;
}

const shareTable = (first, second) => first.dataset.tables.split(" ").some((table) => second.dataset.tables.split(" ").includes(table));
const isAltered = (menu) => menu.value !== (menu.querySelector("option[selected]") ?? menu.options[0]).value;

if (form) {
  // Otherwise, after Back, the browser would restore answers with which the file was not read.
  form.autocomplete = "off";
  form.reset();
  const asShown = answers();

  form.addEventListener("click", ({ target }) => {
    if (!target.matches(".guess")) return;
    const field = target.parentElement.querySelector("select, textarea");
    field.value = target.value;
    field.dispatchEvent(new Event("input", { bubbles: true }));
    target.hidden = true;
    field.focus();
  });

  form.addEventListener("input", ({ target }) => {
    if (meanings.includes(target)) offerUnits(target);
    for (const menu of meanings) {
      const isTwice = !["", "-"].includes(menu.value) && meanings.some((other) => other !== menu && other.value === menu.value && shareTable(menu, other));
      menu.setCustomValidity(isTwice && isAltered(menu) ? form.dataset.twice : "");
    }
    // A required column needs no default once one of the file's is given as it.
    for (const label of form.querySelectorAll("[data-unless]")) {
      label.hidden = !label.control.value && meanings.some((menu) => menu.value === label.dataset.unless);
    }
    // What is confirmed or saved is what the dry run showed, which the form then no longer says.
    const isOutdated = answers() !== asShown;
    for (const button of document.querySelectorAll("[data-as-shown]")) button.disabled = isOutdated;
    document.getElementById("outdated")?.toggleAttribute("hidden", !isOutdated);
  });
}
