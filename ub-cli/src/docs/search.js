// Searches NAMES as the reader types, and lights up the arrows of the box under the pointer.
const [input, results, content] = ["search", "results", "content"].map((id) => document.getElementById(id));
const entries = [
  ...NAMES.map(([name, captions]) => ({ name, captions, href: `entity-${name}.html` })),
  ...NAMES.flatMap(([entity, , attributes]) =>
    attributes.map(([name, captions]) => ({ name: `${entity}.${name}`, captions, href: `entity-${entity}.html#a-${name}` }))),
];

// Only textContent is set, so a caption stays text.
function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function search() {
  const words = input.value.toLowerCase().split(/\s+/).filter(Boolean);
  const found = entries.filter(({ name, captions }) => words.every((word) => `${name} ${captions}`.toLowerCase().includes(word)));
  const links = found.slice(0, 200).map(({ name, captions, href }) => {
    const link = Object.assign(document.createElement("a"), { href });
    link.append(element("code", name), element("span", captions));
    return link;
  });
  results.replaceChildren(element("h1", `${found.length} found`), ...links);
  results.hidden = words.length === 0;
  content.hidden = !results.hidden;
}

function clear() {
  input.value = "";
  search();
}

input.addEventListener("input", search);
input.addEventListener("keydown", ({ key }) => key === "Enter" && !results.hidden && results.querySelector("a")?.click());
results.addEventListener("click", ({ target }) => target.closest("a") && setTimeout(clear));
document.addEventListener("keydown", (event) => {
  if (event.key === "/" && event.target !== input) {
    event.preventDefault();
    input.focus();
  }
});
input.value ||= new URLSearchParams(location.search).get("q") ?? "";
search();

for (const box of document.querySelectorAll("[data-box]")) {
  const light = (on) => document.querySelectorAll(`[data-ends*=" ${box.dataset.box} "]`).forEach((arrow) => arrow.classList.toggle("lit", on));
  box.addEventListener("pointerenter", () => light(true));
  box.addEventListener("pointerleave", () => light(false));
}
